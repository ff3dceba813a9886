"""Collects columns, rows and entries into a sparse program, and turns stocks into rows.

A stock is declared by what flows in and out between its check times. Written out naively, it needs
an inventory column at every check. Here only every few checks carry one; the rows between say that
the carried inventory plus the flows since is not negative, so their slack is the inventory. That
keeps the paper's models within the 2,000 columns of Gurobi's pip licence, and stays sparse.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lotgate.arrays import Floats, Indices
from lotgate.factory.units import TICK, Minutes
from lotgate.solvers.protocol import Program, RightHandSides


class Stock(NamedTuple):
    first_row: int
    checks: Floats
    """The times at which it must not be negative."""

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + len(self.checks))


class ValuesBuilder:
    """Right-hand sides and bounds while they are being set.

    Attributes:
        rhs: By row. A stock's rows hold what changes at each check, and not yet the sums.
        unlimited: The rows that are to bind nothing.
        waiting: Lot-minutes of holding that no column or row accounts for.
    """

    def __init__(
        self, sums: sparse.csr_array, rhs_cost: Floats, columns: int, holding: float, end: Minutes
    ) -> None:
        self._sums, self._rhs_cost, self._holding, self.end = sums, rhs_cost, holding, end
        self.rhs, self.upper = np.zeros(len(rhs_cost)), np.full(columns, np.inf)
        self.unlimited, self.waiting = np.zeros(len(rhs_cost), bool), 0.0

    def finish(self) -> RightHandSides:
        rhs = self._sums @ self.rhs
        constant = float(self._rhs_cost @ rhs) + self._holding * self.waiting
        rhs[self.unlimited] = np.inf
        return RightHandSides(rhs, self.upper, constant)


class MatrixBuilder:
    def __init__(self, holding: float, end: Minutes, carry_every: int) -> None:
        """Inventory costs `holding` a minute until `end`."""
        self._holding, self._end, self._carry_every = holding, end, carry_every
        self._entries: list[list[Floats]] = []
        self._costs: list[tuple[Indices, Floats]] = []
        self._stocks: list[Stock] = []
        self.rows = self.columns = 0

    def add_columns(self, count: int) -> Indices:
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def add_rows(self, count: int) -> Indices:
        """Rows of the form `entries @ x <= rhs`."""
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._entries.append(list(np.broadcast_arrays(rows, columns, values)))

    def add_cost(self, columns: Indices, cost: ArrayLike) -> None:
        self._costs.append((columns, np.broadcast_to(cost, columns.shape)))

    def add_stock(self, checks: Floats) -> Stock:
        self._stocks.append(Stock(self.rows, checks))
        self.add_rows(len(checks))
        return self._stocks[-1]

    def add_flow(
        self, stock: Stock, columns: Indices, times: Floats, lots: float, spread: Minutes = 0.0
    ) -> None:
        """Each column adds `lots` to the stock at its time, or evenly over `spread` after it."""
        which = np.arange(len(columns))
        share = np.ones(len(columns))
        if spread:
            cuts = np.union1d(stock.checks, np.append(times, times[-1] + spread))
            cuts = cuts[(cuts >= times[0]) & (cuts <= times[-1] + spread)]
            cuts = cuts[np.append(True, np.diff(cuts) > TICK)]
            share, middles = np.diff(cuts) / spread, (cuts[:-1] + cuts[1:]) / 2
            which, times = np.searchsorted(times, middles) - 1, middles
        check = np.searchsorted(stock.checks, times - TICK)
        counted = np.append(stock.checks, self._end)[check]
        self.add_cost(columns[which], self._holding * lots * share * np.maximum(counted - times, 0))
        seen = check < len(stock.checks)
        self.add_entries(stock.first_row + check[seen], columns[which][seen], -lots * share[seen])

    def add_shortfall(self, stock: Stock) -> Indices:
        """Columns that each make up for missing lots at one check, and only there."""
        columns = self.add_columns(len(stock.checks))
        rows = np.arange(stock.rows.start, stock.rows.stop)
        self.add_entries(rows, columns, -1.0)
        self.add_entries(rows[1:], columns[:-1], 1.0)
        return columns

    def durations(self, stock: Stock) -> Floats:
        """By check: how long its level lasts."""
        return np.diff(stock.checks, append=self._end)

    def finish(self, integer: Indices) -> tuple[Program, Callable[[], ValuesBuilder]]:
        """The program, and a function that makes an empty `ValuesBuilder` for it."""
        since_carry = np.zeros(self.rows, dtype=np.intp)
        slack_cost = np.zeros(self.rows)
        carried = np.zeros(self.rows, dtype=bool)
        for stock in self._stocks:
            since_carry[stock.rows] = np.arange(len(stock.checks)) % self._carry_every
            carried[stock.rows] = since_carry[stock.rows] == self._carry_every - 1
            slack_cost[stock.rows] = self._holding * self.durations(stock)
        accumulate = _band(since_carry, self._carry_every)

        # Inventory leaves the row that carries it, and enters the next of the same stock.
        carry_rows = np.flatnonzero(carried)
        carries = self.add_columns(len(carry_rows))
        continues = ~np.isin(carry_rows + 1, [stock.rows.stop for stock in self._stocks])
        self.add_entries(carry_rows, carries, 1.0)
        self.add_entries(carry_rows[continues] + 1, carries[continues], -1.0)
        self.add_cost(carries, slack_cost[carry_rows])
        slack_cost[carry_rows] = 0

        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        flows = sparse.csr_array((values, (rows, columns)), shape=(self.rows, self.columns))
        matrix = sparse.csc_array(accumulate @ flows)
        matrix.data[np.abs(matrix.data) < 1e-9] = 0
        matrix.eliminate_zeros()
        priced, prices = (np.concatenate(part) for part in zip(*self._costs, strict=True))
        cost = np.bincount(priced, prices, self.columns) - matrix.T @ slack_cost
        whole = np.zeros(self.columns, dtype=bool)
        whole[integer] = True
        empty = partial(
            ValuesBuilder, accumulate, slack_cost, self.columns, self._holding, self._end
        )
        return Program(matrix, cost, carried, whole), empty


def _band(reach: Indices, width: int) -> sparse.csr_array:
    """The matrix whose row r sums rows r - reach[r] to r of another."""
    rows = [np.flatnonzero(reach >= back) for back in range(width)]
    columns = np.concatenate([each - back for back, each in enumerate(rows)])
    entries = (np.ones(len(columns)), (np.concatenate(rows), columns))
    return sparse.csr_array(entries, shape=(len(reach), len(reach)))

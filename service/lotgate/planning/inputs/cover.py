"""What stock and the floor already cover of one product's wanted rows.

A lot that names an order covers only that. The others cover the rest, in the order of the rows. An
order that waits for its material takes only its own.
"""

import math
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats, Indices, running
from lotgate.factory.lot_sizes import expected_good
from lotgate.factory.units import TICK, Minutes
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.situation import Situation


class Wanted(NamedTuple):
    """Rows of one product, by the time at which they are wanted. `Needs` explains the fields."""

    due: Floats
    ahead: Floats
    quantity: Floats
    priority: Floats
    order: Floats
    pool: Floats
    earliest: Floats


class Covered(NamedTuple):
    own: Floats
    """By row: what its order's own lots and stock cover."""
    short: Floats
    """By row: what nothing covers."""
    held_aside: float
    """The held lots that count against no order within the horizon."""


class Cover:
    """Sets stock and the lots on the floor against what is wanted, one product at a time.

    Attributes:
        good: By lot on the floor, the good lots or pieces that it is expected to yield.
        dues: By lot on the floor, when it is wanted. Set by `take`, where dispatch needs it.
    """

    def __init__(self, blueprint: Blueprint, situation: Situation, horizon: Minutes) -> None:
        self._factory, self._situation, self._horizon = blueprint.factory, situation, horizon
        lots = situation.lots
        product, self._pools, self._pieces = lots["product"], lots["pool"], lots["pieces"]
        self._products, self._steps = product, blueprint.first_steps[product] + lots["step"]
        self.good, self.dues = blueprint.to_finish[self._steps], np.full(len(lots), math.inf)
        if self._factory.counts_pieces:
            self._count_losses_once()
            pairs = self._pieces.tolist(), self.good.tolist()
            self.good = np.array(list(map(expected_good, *pairs)), float)
        else:  # An order's own lot is made again if it is lost.
            self.good[self._pools != product] = 1
        self._by_due_time = blueprint.rule.ranking in ("edd", "critical-ratio", "least-slack")
        self._held: dict[int, list[tuple[float, float]]] = {}
        """By pool, for each held lot: its earliest finish, and what it is counted on for."""
        moving = self.good.copy()
        for lot, _, end in situation.holds:
            if end > 0:
                finish = end + blueprint.steps["work_left"][self._steps[lot]]
                self._held.setdefault(int(self._pools[lot]), []).append((finish, self.good[lot]))
                moving[lot] = 0
        self._supply = np.bincount(self._pools, moving, len(situation.stock)) + situation.stock

    def _count_losses_once(self) -> None:
        """Takes a step's expected loss out of `good` for each scrap that is already reported."""
        lots = self._situation.lots
        for index in np.flatnonzero(lots["losses"]).tolist():
            route = self._factory.products[lots["product"][index]].route[lots["step"][index] :]
            yields = [step.yield_ for step in route if step.yield_ < 1][: lots["losses"][index]]
            self.good[index] = min(self.good[index] / math.prod(yields), 1)

    @property
    def gives_dues(self) -> bool:
        return self._by_due_time or bool(self._situation.own_pools)

    def take(self, product: int, rows: Wanted) -> Covered:
        own, free, supply = np.zeros(len(rows.due)), rows.quantity, self._supply[product]
        waiting = np.zeros(len(free), bool)
        if self._situation.own_pools:
            own, surplus = self._own(product, rows)
            waiting = (rows.earliest > 0) & (rows.pool != product)
            free = (rows.quantity - own) * ~waiting
            supply += min(max(-supply, 0), surplus)  # It shipped before it was reported finished.
        total = free.cumsum()
        if self.gives_dues:
            self._set_dues(product, np.flatnonzero(self._pools == product), rows, total)
        short = np.minimum(np.maximum(total - supply, 0), free)
        if supply < 0 and len(total):  # Shipped ahead of lots that were then lost.
            short[0] -= supply
        aside = self._count_held(product, rows, short) if product in self._held else 0.0
        return Covered(own, short + (rows.quantity - own) * waiting, aside)

    def _own(self, product: int, rows: Wanted) -> tuple[Floats, float]:
        """What each row's own pool covers, and the total that these pools have left over."""
        pool = rows.pool.astype(np.intp)
        total, supply = running(pool, rows.quantity), self._supply[pool] * (pool != product)
        for held in self._held.keys() & set(pool[pool != product].tolist()):
            wanted = self._wanted_at(product, rows)[pool == held].max()
            for finish, good in self._held[held]:
                if finish <= wanted + TICK or not self._factory.planning.replace_held_lots:
                    supply[pool == held] += good
        own = np.clip(supply - total + rows.quantity, 0, rows.quantity)
        for each in np.unique(self._pools[(self._products == product) & (self._pools != product)]):
            mine = pool == each
            of_order = Wanted._make(column[mine] for column in rows)
            self._set_dues(each, np.flatnonzero(self._pools == each), of_order, total[mine], True)
        return own, float(supply[np.unique(pool, return_index=True)[1]].sum() - own.sum())

    def _set_dues(
        self, pool: int, lots: Indices, rows: Wanted, total: Floats, own: bool = False
    ) -> None:
        """Gives a pool's lots their due times: those furthest along serve the first rows."""
        lots = lots[np.argsort(-self._steps[lots], kind="stable")]
        before = self._situation.stock[pool] + self._pieces[lots].cumsum() - self._pieces[lots]
        wanted = rows.due - rows.ahead
        beyond = wanted[-1] if own and len(wanted) else math.inf
        self.dues[lots] = np.append(wanted, beyond)[total.searchsorted(before, "right")]

    def _wanted_at(self, product: int, rows: Wanted) -> Floats:
        """When each row is wanted, but no sooner than a new lot could be there."""
        new_lot = self._factory.raw_lead_times[self._factory.products[product].name]
        return np.asarray(np.maximum(rows.due - rows.ahead, new_lot))

    def _count_held(self, product: int, rows: Wanted, short: Floats) -> float:
        """Takes each held lot off `short`, at the first row it is in time for, or else the last.

        Returns the held quantity that counts against no row within the horizon.
        """
        factory, wanted, aside = self._factory, self._wanted_at(product, rows), 0.0
        for finish, good in sorted(self._held[product]):
            still_open = np.flatnonzero(short > 1e-9)
            in_time = wanted[still_open] >= finish - TICK
            served = still_open[in_time]
            if not factory.planning.replace_held_lots:
                served = np.append(served, still_open[~in_time][::-1])
            served = served if factory.counts_pieces else served[:1]
            short[served] = np.clip(short[served].cumsum() - good, 0, short[served])
            aside += good * (not (wanted[served[:1]] <= self._horizon).any())
        return aside

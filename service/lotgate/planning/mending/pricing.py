"""What a list of release times costs on the twin: lots on the floor, in stock, and late."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Flags, Floats, Indices, running
from lotgate.factory.units import TICK
from lotgate.planning.model.objective import HOT, missing_buffer_prices
from lotgate.planning.parameters import MENDING
from lotgate.planning.results.plan_on_twin import PlanOnTwin
from lotgate.twin.play import Played


class Priced(NamedTuple):
    times: Floats
    costs: Floats
    """By world, up to a constant that no release changes."""
    late: float
    """The lot-minutes by which orders are late, in all worlds together."""
    played: Played

    @property
    def cost(self) -> float:
        return float(self.costs.sum()) / len(self.costs)


class _Deadlines(NamedTuple):
    """Each minute after `due` for which a pool has less than `total` costs `price`."""

    pool: Indices
    total: Floats
    due: Floats
    price: Floats


class Pricer:
    """Plays release times and prices them. A lot costs holding until it ships or is assembled."""

    def __init__(
        self, twin: PlanOnTwin, worlds: Sequence[int], widths: Floats, fines: Floats | None = None
    ) -> None:
        """Lateness is smoothed over each product's `widths`, in minutes.

        Any lateness of a lot also costs as much as holding it for its product's `fines` minutes.
        """
        self.twin, self.worlds, self.widths, self.events = twin, worlds, widths, 0
        costs, claims, lots = twin.blueprint.factory.costs, twin.claims, twin.lots
        price = costs.holding + costs.backorder
        parts = [_deadlines(twin, claims.pool, claims.total, claims.lots, claims.due, price)]
        self._orders = len(parts[0].pool)
        held = parts[0].price * costs.holding / price
        self._fines = None if fines is None else fines[twin.products[parts[0].pool]] * held
        if (hot := twin.orders.priority[claims.row] > 0).any():  # They can have the first lots.
            pool, wanted, price = claims.pool[hot], claims.lots[hot], (HOT - 1) * costs.backorder
            total = running(pool, wanted)
            parts.append(_deadlines(twin, pool, total, wanted, claims.due[hot], price))
        parts += _buffers(twin, costs.holding + missing_buffer_prices(costs)[-1])
        self._deadlines = _Deadlines(*map(np.concatenate, zip(*parts, strict=True)))
        self._width = np.maximum(widths[twin.products[self._deadlines.pool]], 1e-9)
        self._holding = costs.holding * (lots.good - sum(twin.users.values(), 0 * lots.product))
        self._made_with = twin.made_with()

    def count_only(self, lots: Flags) -> None:
        """Counts the holding cost of only these lots from now on."""
        self._holding = self._holding * lots

    def __call__(self, times: Floats) -> Priced:
        return self._price(times, self.worlds)

    def against(self, times: Floats, rival: Priced) -> Priced | None:
        """Prices the times, or gives None early if the first few worlds favour the rival."""
        few = MENDING.first_worlds
        if len(self.worlds) < 2 * few:
            return self(times)
        first = self._price(times, self.worlds[:few])
        if first.costs.sum() >= rival.costs[:few].sum():
            return None
        rest = self._price(times, self.worlds[few:])
        costs, played = np.append(first.costs, rest.costs), first.played.joined(rest.played)
        return Priced(times, costs, first.late + rest.late, played)

    def _price(self, times: Floats, worlds: Sequence[int]) -> Priced:
        twin, (pool, total, due, price) = self.twin, self._deadlines
        played = twin.play(times, worlds)
        self.events += played.events + MENDING.pricing
        late = np.minimum(twin.finish_of(played, pool, total, due), twin.span) - due
        overdue = late[:, : self._orders]
        lateness = float(overdue[overdue > TICK].sum())
        if self.widths.any():
            late = self._width * np.logaddexp(0, late / self._width)
        started = np.where(played.started < math.inf, played.started, np.minimum(times, twin.span))
        costs = np.maximum(late, 0) @ price - started @ self._holding
        if self._fines is not None and lateness:
            costs += (overdue > TICK) @ self._fines
        return Priced(times, costs, lateness, played)

    def lateness(self, priced: Priced) -> Floats:
        """By lot: how much sooner it should have been ready, or later if below 0."""
        twin, lots, played = self.twin, self.twin.lots, priced.played
        costs = twin.blueprint.factory.costs
        finished = twin.made_at(played, lots.pool, self._made_with)
        late = np.minimum(finished, played.ends[:, None]) - (lots.due - lots.ahead)
        # Where the chance of being late is the one that the costs call for, in a logistic tail.
        width = np.maximum(self.widths[lots.product], 1e-9)
        with np.errstate(invalid="ignore"):  # Lots that no order needs.
            mean = np.logaddexp.reduce(late / width, axis=0) - math.log(len(self.worlds))
        late = width * (mean + math.log(costs.backorder / costs.holding))
        return np.asarray(np.nan_to_num(late, posinf=0, neginf=0).round(4))

    def order_lateness(self, priced: Priced, movable: Flags) -> Floats:
        """As `lateness`, with components as late as the latest lot of their order."""
        lots, late = self.twin.lots, self.lateness(priced) * movable
        if (parts := lots.product != lots.root).any():
            latest = np.full(lots.order.max() + 2, -np.inf)
            np.maximum.at(latest, lots.order[~parts], late[~parts])
            late[parts] = np.nan_to_num(latest[lots.order[parts]], neginf=0)
        return late


def _deadlines(
    twin: PlanOnTwin,
    pool: Indices,
    total: Floats | Indices,
    lots: Indices,
    due: Floats,
    price: float,
) -> _Deadlines:
    """One deadline for each claimed lot, except those that stock covers or no release can."""
    stock = twin.stock[pool]
    last = np.minimum(total, stock + twin.outputs[pool])
    first = np.maximum(total - lots, stock - twin.is_shared(pool) * twin.lots.pieces.sum())
    row, end, size = twin.in_parts(pool, first, last)
    return _Deadlines(pool[row], end, due[row], price * size)


def _buffers(twin: PlanOnTwin, price: float) -> list[_Deadlines]:
    """Deadlines for fixed buffers: their own lots now, and each order's that much sooner."""
    claims, found = twin.claims, []
    for index, product in enumerate(twin.blueprint.factory.products):
        if product.buffer or product.buffer_time:
            mine = twin.products[claims.pool] == index
            pool = np.append(index, claims.pool[mine])
            lots = np.append(product.buffer_lots, claims.lots[mine])
            due = np.append(0, claims.due[mine] - (product.buffer_time or 0))
            found.append(_deadlines(twin, pool, running(pool, lots), lots, due, price))
    return found

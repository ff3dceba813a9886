"""What a list of release times costs on the twin: lots on the floor, in stock, and late."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import TICK
from lotgate.planning.arrays import running
from lotgate.planning.mending.parameters import MENDING
from lotgate.planning.model import BUFFER_COSTS, HOT
from lotgate.planning.results.stage import Stage
from lotgate.solvers.protocol import Flags, Floats, Indices
from lotgate.twin.rehearsal import Played


class Verdict(NamedTuple):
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


class Judge:
    """A lot costs holding from its release until it ships or goes into an assembly."""

    def __init__(
        self, stage: Stage, worlds: Sequence[int], widths: Floats, fines: Floats | None = None
    ) -> None:
        """Lateness is smoothed over each product's `widths`, in minutes.

        A lot that is late at all costs as if it were also held for its product's `fines`.
        """
        self.stage, self.worlds, self.widths, self.events = stage, worlds, widths, 0
        costs, claims, lots = stage.blueprint.factory.costs, stage.claims, stage.lots
        price = costs.holding + costs.backorder
        parts = [_deadlines(stage, claims.pool, claims.total, claims.lots, claims.due, price)]
        self._orders = len(parts[0].pool)
        held = parts[0].price * costs.holding / price
        self._fines = None if fines is None else fines[stage.products[parts[0].pool]] * held
        if (hot := stage.orders.priority[claims.row] > 0).any():  # They can have the first lots.
            pool, wanted, price = claims.pool[hot], claims.lots[hot], (HOT - 1) * costs.backorder
            parts.append(
                _deadlines(stage, pool, running(pool, wanted), wanted, claims.due[hot], price)
            )
        ratio = costs.backorder / costs.holding
        missing = min(costs.holding * ratio ** max(BUFFER_COSTS), costs.backorder / 2)
        parts += _buffers(stage, costs.holding + missing)
        self._deadlines = _Deadlines(*map(np.concatenate, zip(*parts, strict=True)))
        self._width = np.maximum(widths[stage.products[self._deadlines.pool]], 1e-9)
        self._holding = costs.holding * (lots.good - sum(stage.users.values(), 0 * lots.product))
        self._made_with = stage.made_with()

    def count_only(self, lots: Flags) -> None:
        """Other lots' holding is left out from now on."""
        self._holding = self._holding * lots

    def __call__(self, times: Floats) -> Verdict:
        return self._judged(times, self.worlds)

    def against(self, times: Floats, rival: Verdict) -> Verdict | None:
        """None if the first few worlds already favour the rival. Most moves are told so cheaply."""
        few = MENDING.first_worlds
        if len(self.worlds) < 2 * few:
            return self(times)
        first = self._judged(times, self.worlds[:few])
        if first.costs.sum() >= rival.costs[:few].sum():
            return None
        rest = self._judged(times, self.worlds[few:])
        costs, played = np.append(first.costs, rest.costs), first.played.joined(rest.played)
        return Verdict(times, costs, first.late + rest.late, played)

    def _judged(self, times: Floats, worlds: Sequence[int]) -> Verdict:
        stage, (pool, total, due, price) = self.stage, self._deadlines
        played = stage.play(times, worlds)
        self.events += played.events + MENDING.pricing
        late = np.minimum(stage.finish_of(played, pool, total, due), stage.span) - due
        overdue = late[:, : self._orders]
        lateness = float(overdue[overdue > TICK].sum())
        if self.widths.any():
            late = self._width * np.logaddexp(0, late / self._width)
        started = np.where(played.started < math.inf, played.started, np.minimum(times, stage.span))
        costs = np.maximum(late, 0) @ price - started @ self._holding
        if self._fines is not None and lateness:
            costs += (overdue > TICK) @ self._fines
        return Verdict(times, costs, lateness, played)

    def lateness(self, verdict: Verdict) -> Floats:
        """By lot: how much sooner it should have been ready, or later if below 0."""
        stage, lots, played = self.stage, self.stage.lots, verdict.played
        costs = stage.blueprint.factory.costs
        finished = stage.made_at(played, lots.pool, self._made_with)
        late = np.minimum(finished, played.ends[:, None]) - (lots.due - lots.ahead)
        # Where the chance of being late is the one that the costs call for, in a logistic tail.
        width = np.maximum(self.widths[lots.product], 1e-9)
        with np.errstate(invalid="ignore"):  # Lots that no order needs.
            mean = np.logaddexp.reduce(late / width, axis=0) - math.log(len(self.worlds))
        late = width * (mean + math.log(costs.backorder / costs.holding))
        return np.asarray(np.nan_to_num(late, posinf=0, neginf=0).round(4))

    def order_lateness(self, verdict: Verdict, movable: Flags) -> Floats:
        """As `lateness`, with components as late as the latest lot of their order."""
        lots, late = self.stage.lots, self.lateness(verdict) * movable
        if (parts := lots.product != lots.root).any():
            latest = np.full(lots.order.max() + 2, -np.inf)
            np.maximum.at(latest, lots.order[~parts], late[~parts])
            late[parts] = np.nan_to_num(latest[lots.order[parts]], neginf=0)
        return late


def _deadlines(
    stage: Stage, pool: Indices, total: Floats | Indices, lots: Indices, due: Floats, price: float
) -> _Deadlines:
    """Claims lot by lot, without the parts that stock covers or no release can."""
    stock = stage.stock[pool]
    last = np.minimum(total, stock + stage.outputs[pool])
    first = np.maximum(total - lots, stock - stage.is_shared(pool) * stage.lots.pieces.sum())
    row, end, size = stage.in_parts(pool, first, last)
    return _Deadlines(pool[row], end, due[row], price * size)


def _buffers(stage: Stage, price: float) -> list[_Deadlines]:
    """A fixed buffer wants its own lots now, and all others as much sooner."""
    claims, found = stage.claims, []
    for index, product in enumerate(stage.blueprint.factory.products):
        if product.buffer or product.buffer_time:
            mine = stage.products[claims.pool] == index
            pool = np.append(index, claims.pool[mine])
            lots = np.append(product.buffer_lots, claims.lots[mine])
            due = np.append(0, claims.due[mine] - (product.buffer_time or 0))
            found.append(_deadlines(stage, pool, running(pool, lots), lots, due, price))
    return found

"""What a list of release times costs on the twin: lots on the floor, in stock, and late."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import TICK
from lotgate.planning.mending.parameters import MENDING
from lotgate.planning.model import BUFFER_COSTS, HOT
from lotgate.planning.results.stage import Stage, running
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
    """The `nth` lot that is ordered of a product costs `price` for each minute after `due`."""

    product: Indices
    nth: Indices
    due: Floats
    price: Floats


class Judge:
    """A lot costs holding from its release until it ships or goes into an assembly."""

    def __init__(self, stage: Stage, worlds: Sequence[int], widths: Floats) -> None:
        """Lateness is smoothed over each product's `widths`, in minutes."""
        self.stage, self.worlds, self.widths, self.events = stage, worlds, widths, 0
        costs, orders = stage.blueprint.factory.costs, stage.orders
        late = _deadlines(stage, orders.product, orders.total, orders.lots, orders.due)
        parts = [_priced(late, costs.holding + costs.backorder)]
        self._orders = len(late[0])
        if (hot := orders.priority > 0).any():  # They can have the first lots.
            product, lots = orders.product[hot], orders.lots[hot]
            firsts = _deadlines(stage, product, running(product, lots), lots, orders.due[hot])
            parts.append(_priced(firsts, (HOT - 1) * costs.backorder))
        ratio = costs.backorder / costs.holding
        missing = min(costs.holding * ratio ** max(BUFFER_COSTS), costs.backorder / 2)
        parts += [_priced(each, costs.holding + missing) for each in _buffers(stage)]
        self._deadlines = _Deadlines(*map(np.concatenate, zip(*parts, strict=True)))
        self._width = np.maximum(widths[self._deadlines.product], 1e-9)
        self._holding = costs.holding * (1.0 - sum(stage.users.values(), 0 * stage.lots.product))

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
        stage, (product, nth, due, price) = self.stage, self._deadlines
        played = stage.play(times, worlds)
        self.events += played.events + MENDING.pricing
        late = np.minimum(stage.finish_of(played, product, nth, due), stage.span) - due
        overdue = late[:, : self._orders]
        lateness = float(overdue[overdue > TICK].sum())
        if self.widths.any():
            late = self._width * np.logaddexp(0, late / self._width)
        started = np.where(played.started < math.inf, played.started, np.minimum(times, stage.span))
        costs = np.maximum(late, 0) @ price - started @ self._holding
        return Verdict(times, costs, lateness, played)

    def lateness(self, verdict: Verdict) -> Floats:
        """By lot: how much sooner it should have been ready, or later if below 0."""
        stage, lots, played = self.stage, self.stage.lots, verdict.played
        costs, survival = stage.blueprint.factory.costs, stage.blueprint.products["survival"]
        place = ((stage.on_floor[lots.product] + lots.nth) * survival[lots.product]).astype(int)
        finished = played.finished[:, played.first_output[lots.product] + place]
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
    stage: Stage, product: Indices, total: Indices, lots: Indices, due: Floats
) -> tuple[Indices, Indices, Floats]:
    """Rows of lots as single ones, without those that stock covers or no release can."""
    stock = stage.stock[product]
    last = np.minimum(total, stock + stage.outputs[product])
    first = np.maximum(total - lots, stock - stage.is_shared(product) * len(stage.lots.product))
    counts = np.maximum(last - first, 0)
    row = np.arange(len(counts)).repeat(counts)
    return product[row], np.arange(len(row)) + (first - counts.cumsum() + counts)[row], due[row]


def _priced(deadlines: tuple[Indices, Indices, Floats], price: float) -> _Deadlines:
    return _Deadlines(*deadlines, np.full(len(deadlines[0]), price))


def _buffers(stage: Stage) -> list[tuple[Indices, Indices, Floats]]:
    """A fixed buffer wants its own lots now, and all others as much sooner."""
    orders, found = stage.orders, []
    for index, product in enumerate(stage.blueprint.factory.products):
        if product.buffer or product.buffer_time:
            mine, kept = orders.product == index, product.buffer_lots
            lots = np.append(kept, orders.lots[mine])
            due = np.append(0, orders.due[mine] - (product.buffer_time or 0))
            found.append(_deadlines(stage, np.full(len(lots), index), lots.cumsum(), lots, due))
    return found

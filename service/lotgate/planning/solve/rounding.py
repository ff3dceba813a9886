"""From a fractional solution of the exact model to whole starts, without another solve.

Each stage starts its n-th lot where the LP's cumulative starts pass n - 1/2. That keeps the order
of steps, but can put too many lots into one slot. So the starts are placed again, as a scheduler
would: forward, each in the first slot with a free machine, and then backward, each as late as its
lot's delivery allows. Only releases and deliveries bear on the cost.
"""

from dataclasses import dataclass
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.model.builder import Stock
from lotgate.planning.model.model import Model
from lotgate.solvers.protocol import RightHandSides, Solution

_CRUMB = 1e-6
_LEAD = 6
"""The forward pass releases lots this many slots early, so that no wait makes them late."""
_DROPPED = -1


class _Stage(NamedTuple):
    """One stage's slots, and how they map to the checks of the stock that it feeds."""

    first_column: int
    slots: int
    station: int
    grid: Minutes
    check_after: list[int]
    """By slot: the first check that its lots reach."""
    slot_before: list[int]
    """By check: the last slot whose lots reach it."""


@dataclass(slots=True, eq=False)
class _Start:
    """One lot at one stage. `ready` is its first slot if it has no start `before`."""

    stage: _Stage
    slot: int
    ready: int
    before: "_Start | None"
    is_new: bool
    after: "_Start | None" = None
    latest: int | None = None
    time: Minutes = 0.0


def can_round(model: Model) -> bool:
    """Whether each lot takes a machine at every stage, and goes on as one whole lot."""
    stages = [stage for route in model.layout.routes for stage in route.stages]
    plain = all(each.survival == 1 and each.load for each in stages)
    return model.layout.formulation.whole_starts and plain and not any(model.starts.users)


class Rounding:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._routes: list[list[_Stage]] = []
        for route, starts, stocks in zip(
            model.layout.routes, model.starts.columns, model.stocks, strict=True
        ):
            self._routes.append([])
            for stage, columns, stock in zip(route.stages, starts, stocks, strict=True):
                ends, (station,) = stage.times + stage.lag, stage.load
                after = stock.checks.searchsorted(ends - TICK).tolist()
                before = (ends.searchsorted(stock.checks + TICK) - 1).tolist()
                self._routes[-1].append(
                    _Stage(int(columns[0]), stage.slots, station, stage.grid, after, before)
                )

    def __call__(self, sides: RightHandSides, relaxed: Floats) -> Solution | None:
        """Whole starts near `relaxed`. None if they break a row ignored here, as for hot lots."""
        starts: list[_Start] = []
        last = [self._chain(p, sides, relaxed, starts) for p in range(len(self._routes))]
        free = {
            station: (sides.rhs[rows] + _CRUMB).astype(int).tolist()
            for station, rows in self._model.capacity.rows.items()
        }
        starts = _forward(_in_order(starts), free)
        for stocks, finishing in zip(self._model.stocks, last, strict=True):
            _set_deadlines(finishing, self._levels(stocks[-1], sides.rhs))
        _backward(_in_order(starts), free)
        columns = [each.stage.first_column + each.slot for each in starts]
        return self._completed(sides, np.bincount(columns, minlength=len(relaxed)).astype(float))

    def _chain(
        self, product: int, sides: RightHandSides, relaxed: Floats, starts: list[_Start]
    ) -> list[_Start]:
        """Adds the product's starts, joined into lots. Returns those of its last stage."""
        stages, current = self._routes[product], list[_Start]()
        for place, stage in enumerate(stages):
            columns = slice(stage.first_column, stage.first_column + stage.slots)
            slots = _places_of_lots(relaxed[columns].cumsum() + 0.5)
            if place:
                on_floor = self._levels(self._model.stocks[product][place - 1], sides.rhs)
                coming: list[tuple[int, _Start | None]]
                coming = [(slot, None) for slot in _places_of_lots(on_floor)]
                coming += [(each.stage.check_after[each.slot], each) for each in current]
                coming.sort(key=itemgetter(0))
                current = []
                for slot, (ready, before) in zip(slots, coming, strict=False):
                    is_new = bool(before and before.is_new)
                    current.append(_Start(stage, slot, ready, before, is_new))
                    if before:
                        before.after = current[-1]
            else:
                frozen = int((sides.upper[columns] == 0).sum())
                current = [_Start(stage, n, max(n - _LEAD, frozen), None, True) for n in slots]
            starts += current
        return current

    def _levels(self, stock: Stock, slack: Floats) -> Floats:
        """A stock's level at each check, from its rows' slack with the carry columns at 0."""
        mine = slack[stock.rows]
        carried = np.where(self._model.program.equality[stock.rows], mine, 0)
        return np.asarray(mine + carried.cumsum() - carried)

    def _completed(self, sides: RightHandSides, values: Floats) -> Solution | None:
        """The starts in `values`, with the cheapest shortfalls and the inventories that follow."""
        model, carried = self._model, self._model.program.equality
        slack = sides.rhs - model.by_rows @ values
        for deliveries in model.deliveries:
            short = np.maximum(-self._levels(deliveries.stock, slack), 0)
            for columns in (*deliveries.missing_buffer, deliveries.late):
                values[columns] = np.minimum(short, sides.upper[columns])
                short -= values[columns]
        slack = sides.rhs - model.by_rows @ values
        for stocks in model.stocks:
            for stock in stocks:
                slack[stock.rows] = self._levels(stock, slack)
        values[len(values) - carried.sum() :] = slack[carried]
        if (model.by_rows @ values > sides.rhs + _CRUMB).any() or (values < -_CRUMB).any():
            return None
        return Solution(values, float(model.program.cost @ values) + sides.constant)


def _places_of_lots(total: Floats) -> list[int]:
    """For each whole lot: where a running total first includes it."""
    total = total + _CRUMB
    return list(total.searchsorted(np.arange(1, int(total[-1]) + 1)).tolist())


def _in_order(starts: list[_Start]) -> list[_Start]:
    for each in starts:
        each.time = each.slot * each.stage.grid
    return sorted(starts, key=attrgetter("time"))


def _forward(starts: list[_Start], free: dict[int, list[int]]) -> list[_Start]:
    """Puts each start in its first free slot. Returns those that find one within the horizon."""
    kept = []
    for each in starts:
        stage, before, slot = each.stage, each.before, each.ready
        if before:
            slot = stage.slots if before.slot < 0 else before.stage.check_after[before.slot]
        machines = free[stage.station]
        while slot < stage.slots and not machines[slot]:
            slot += 1
        if slot < stage.slots:
            machines[slot] -= 1
            each.slot = slot
            kept.append(each)
        else:
            each.slot = _DROPPED
            if before:
                before.after = None
    return kept


def _set_deadlines(finishing: list[_Start], levels: Floats) -> None:
    """The n-th lot may finish as late as the check at which stock would first be n lots short."""
    finishing = sorted((x for x in finishing if x.slot != _DROPPED), key=attrgetter("slot"))
    checks = np.maximum.accumulate(-levels).searchsorted(np.arange(len(finishing)) + _CRUMB)
    for each, check in zip(finishing, checks.tolist(), strict=True):
        wanted = max(check, each.stage.check_after[each.slot])
        each.latest = each.stage.slot_before[min(wanted, len(levels) - 1)]


def _backward(starts: list[_Start], free: dict[int, list[int]]) -> None:
    """Moves new lots as late as they can go. Lots on the floor cost the same anywhere, so stay."""
    for each in reversed(starts):
        stage = each.stage
        slot = stage.slots - 1 if each.latest is None else each.latest
        if each.after:
            slot = stage.slot_before[each.after.slot]
        if each.is_new and slot > each.slot:
            machines = free[stage.station]
            machines[each.slot] += 1
            while not machines[slot]:
                slot -= 1
            machines[slot] -= 1
            each.slot = slot

"""Open-loop rules: every start is fixed before the run, and only scrap is made up for."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lotgate.factory.errors import InputError
from lotgate.factory.units import Minutes
from lotgate_sim.fab.demand import repeats
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.policies.gate import Gate, Start
from lotgate_sim.result import Effort
from lotgate_sim.scenario import Scenario


class Timetable:
    def __init__(self, starts: Callable[[Scenario], Iterator[Start]]) -> None:
        self._starts = starts

    @contextmanager
    def control(self, fab: Fab) -> Iterator[Effort]:
        gate = Gate(fab)
        starts = [part for whole in self._starts(fab.scenario) for part in _with_parts(fab, whole)]
        gate.follow(sorted(starts, key=lambda start: start.time))
        fab.observers.append(_Replacer(fab, gate))
        yield Effort()


class _Replacer(Observer):
    def __init__(self, fab: Fab, gate: Gate) -> None:
        self._fab, self._gate = fab, gate

    def lot_scrapped(self, lot: Lot) -> None:
        for part in self._fab.requirements.bills[lot.product]:
            self._gate.owe(part.product, part.lots, lot.priority)


def _with_parts(fab: Fab, whole: Start) -> Iterator[Start]:
    """Components start early enough to be there, at raw times."""
    own_time = fab.routes[whole.product][0].work_left
    for name, lots, lead in fab.requirements.bills[whole.product]:
        earlier = lead + fab.routes[name][0].work_left - own_time
        yield Start(whole.time - earlier, name, lots * whole.lots, whole.priority)


def uniform_starts(scenario: Scenario) -> Iterator[Start]:
    """Each product and priority at its mean rate, from the very start.

    Orders that repeat without end count at their rate. If there are none, the lots of the other
    orders are spread evenly up to the last of their due times; if there are, over the whole run.
    The first lots on the floor count against those other orders.
    """
    rates: dict[tuple[str, int], float] = defaultdict(float)
    totals: dict[tuple[str, int], int] = defaultdict(int)
    last: dict[tuple[str, int], Minutes] = defaultdict(float)
    for row in scenario.demand:
        kind = row.product, row.priority
        if row.every and row.until is None:
            rates[kind] += row.lots / row.every
        elif count := repeats(scenario, row, scenario.minutes + scenario.factory.horizon):
            totals[kind] += count * row.lots
            last[kind] = max(last[kind], scenario.elapsed(row.due) + (count - 1) * (row.every or 0))
    for lot in scenario.wip:
        totals[lot.product, lot.priority] = max(totals[lot.product, lot.priority] - 1, 0)
    for kind in rates | totals:
        span, lots = last[kind], totals[kind]
        if rates[kind]:
            span = scenario.minutes
            gap = 1 / (rates[kind] + lots / span)
            lots = math.ceil(span / gap)
        else:
            gap = span / max(lots, 1)
        yield from (Start(number * gap, kind[0], 1, kind[1]) for number in range(lots))


def scheduled_starts(scenario: Scenario) -> Iterator[Start]:
    """As the demand table's `start` column says. An order without one is in process already."""
    if all(row.start is None for row in scenario.demand):
        raise InputError.at("scheduled", "needs a demand table with a 'start' column")
    for row in scenario.demand:
        if row.start is not None:
            first = scenario.elapsed(row.start)
            for repeat in range(repeats(scenario, row, scenario.minutes + row.due - row.start)):
                yield Start(first + repeat * (row.every or 0), row.product, row.lots, row.priority)

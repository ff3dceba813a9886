"""Open-loop rules: every start is fixed before the run, and only scrap is made up for."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lotgate.factory.errors import InputError
from lotgate.factory.units import Minutes
from lotgate_sim.fab.demand import repeats
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.jobs import Jobs
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.requirements import Job
from lotgate_sim.policies.gate import Gate, Start
from lotgate_sim.policies.pull import PullRule
from lotgate_sim.result import Effort
from lotgate_sim.scenario import Scenario

StartOf = Callable[[Job, list[Minutes]], Minutes]
"""When a lot starts, given the due times of all that its product needed at first."""


class Timetable:
    def __init__(self, starts: Callable[[Scenario], Iterator[Start]], start_of: StartOf) -> None:
        """`starts` lists all releases. Where lots differ, `start_of` times each job instead."""
        self._starts, self._start_of = starts, start_of

    @contextmanager
    def control(self, fab: Fab) -> Iterator[Effort]:
        if isinstance(fab.requirements, Jobs):
            with _JobByJob(fab.requirements, self._start_of).control(fab) as effort:
                yield effort
            return
        gate = Gate(fab)
        starts = [part for whole in self._starts(fab.scenario) for part in _with_parts(fab, whole)]
        gate.follow(sorted(starts, key=lambda start: start.time))
        fab.observers.append(_Replacer(fab, gate))
        yield Effort()


class _JobByJob(PullRule):
    def __init__(self, jobs: Jobs, start_of: StartOf) -> None:
        self._jobs, self._start_of = jobs, start_of
        self._dues = {name: [job.due for job in jobs.pending(name)] for name in jobs.bills}

    def wanted_from(self, product: str) -> Minutes:
        pending = self._jobs.pending(product)
        return self._start_of(pending[0], self._dues[product]) if pending else math.inf

    def admits(self, product: str) -> bool:
        return True


def _evenly_spaced(job: Job, dues: list[Minutes]) -> Minutes:
    return bisect_left(dues, job.due) * dues[-1] / len(dues) if dues else 0.0


class _Replacer(Observer):
    def __init__(self, fab: Fab, gate: Gate) -> None:
        self._fab, self._gate = fab, gate

    def lot_scrapped(self, lot: Lot) -> None:
        for part in self._fab.requirements.bills[lot.product]:
            self._gate.owe(part.product, part.lots, lot.priority)


def _with_parts(fab: Fab, whole: Start) -> Iterator[Start]:
    """A start, and those of its components, early enough to be there for it at raw times."""
    own_time = fab.routes[whole.product][0].work_left
    for name, lots, lead in fab.requirements.bills[whole.product]:
        earlier = lead + fab.routes[name][0].work_left - own_time
        yield Start(whole.time - earlier, name, lots * whole.lots, whole.priority)


def uniform_starts(scenario: Scenario) -> Iterator[Start]:
    """Evenly spaced starts of each product and priority, at its mean rate from time 0.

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
            totals[kind] += max(count * row.lots - row.shipped, 0)
            last[kind] = max(last[kind], scenario.elapsed(row.due) + (count - 1) * (row.every or 0))
    for lot in scenario.wip:
        totals[lot.product, lot.priority] = max(totals[lot.product, lot.priority] - lot.quantity, 0)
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
    """The starts in the demand table's `start` column. An order without one is in process."""
    if all(row.start is None for row in scenario.demand):
        raise InputError.at("scheduled", "needs a demand table with a 'start' column")
    for row in scenario.demand:
        if row.start is not None:
            first = scenario.elapsed(row.start)
            for repeat in range(repeats(scenario, row, scenario.minutes + row.due - row.start)):
                lots = max(min((repeat + 1) * row.lots - row.shipped, row.lots), 0)
                yield Start(first + repeat * (row.every or 0), row.product, lots, row.priority)


UNIFORM = Timetable(uniform_starts, _evenly_spaced)
SCHEDULED = Timetable(scheduled_starts, lambda job, _: job.start)

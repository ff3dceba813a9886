"""What stops machines: failures, maintenance, the ends of shifts, and announced absences.

Each machine's failures come from a stream of its own and run by the calendar, so every policy meets
the same ones.
"""

from collections import Counter
from collections.abc import Generator, Iterable
from functools import partial
from typing import NamedTuple

from simpy import Environment, Event

from lotgate.factory.errors import InputError
from lotgate.factory.units import Minutes
from lotgate.tables.rows import DownRow
from lotgate_sim.fab import chance
from lotgate_sim.fab.clock import call_at
from lotgate_sim.fab.demand import foresight
from lotgate_sim.fab.machine import Machine, Wear
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.station import Station
from lotgate_sim.scenario import Scenario

Process = Generator[Event, object, None]


class Absence(NamedTuple):
    station: str
    machines: int
    start: Minutes
    end: Minutes


def absences(scenario: Scenario, table: Iterable[DownRow]) -> list[Absence]:
    """A table of downtime, in order of time. A row without an end lasts for the whole run."""
    rows = (
        Absence(
            row.station,
            row.machines,
            0.0 if row.start is None else max(scenario.elapsed(row.start), 0.0),
            foresight(scenario) if row.until is None else scenario.elapsed(row.until),
        )
        for row in table
    )
    return sorted((row for row in rows if row.start < row.end), key=lambda r: (r.start, -r.end))


def _too_many(flag: str, absence: Absence) -> InputError:
    return InputError.at(flag, f"takes more machines from {absence.station!r} at once than it has")


class Downtime:
    def __init__(
        self, env: Environment, scenario: Scenario, seed: int, observers: list[Observer]
    ) -> None:
        self._env, self._scenario, self._seed, self._observers = env, scenario, seed, observers
        self._absent_until: dict[Machine, Minutes] = {}
        self._reported_down: Counter[Machine] = Counter()

    def begin(self, stations: Iterable[Station]) -> None:
        scenario = self._scenario
        announced, stops = absences(scenario, scenario.down), absences(scenario, scenario.stops)
        for station in stations:
            back = dict.fromkeys(station.machines[::-1], 0.0)
            for stop in (each for each in stops if each.station == station.spec.name):
                if stop.machines > len(station.machines):
                    raise _too_many("--stops", stop)
                for machine in sorted(back, key=lambda x: back[x] > stop.start)[: stop.machines]:
                    back[machine] = max(back[machine], stop.end)
                    self._env.process(self._stop(machine, stop))
            self._plan_absences(station, [a for a in announced if a.station == station.spec.name])
            if station.spec.calendar is not None:
                self._env.process(self._shifts(station))
            for number, machine in enumerate(station.machines):
                if station.spec.mtbf and self._scenario.reality.failure_factor:
                    self._env.process(self._failures(machine))
                self._plan_maintenance(machine, number)

    def _failures(self, machine: Machine) -> Process:
        env, spec, reality = self._env, machine.station.spec, self._scenario.reality
        assert spec.mtbf and spec.mttr
        random = chance.stream(self._seed, "failures", spec.name, machine.name)
        uptime = chance.exponential_or_uniform(random, spec.mtbf, spec.mtbf_spread)
        repair = chance.exponential_or_uniform(random, spec.mttr, spec.mttr_spread)
        # Machines that wear out are of different ages at the start.
        part = 1.0 if spec.mtbf_spread is None else random.random()
        while True:
            yield env.timeout(part * uptime() / reality.failure_factor)
            part = 1.0
            yield from self._breakdown(machine, repair())

    def _stop(self, machine: Machine, stop: Absence) -> Process:
        yield self._env.timeout(stop.start)
        yield from self._breakdown(machine, stop.end - stop.start)

    def _breakdown(self, machine: Machine, length: Minutes) -> Process:
        env, reported = self._env, self._reported_down
        back = env.now + length if self._scenario.reality.announce_repairs else None
        machine.stop()
        # A machine that is announced to be away is not reported down as well.
        told = self._absent_until.get(machine, 0.0) <= env.now
        reported[machine] += told
        for observer in self._observers if told and reported[machine] == 1 else ():
            observer.machine_down(machine, back)
        yield env.timeout(length)
        machine.resume()
        reported[machine] -= told
        for observer in self._observers if told and not reported[machine] else ():
            observer.machine_up(machine)

    def _plan_maintenance(self, machine: Machine, number: int) -> None:
        spec = machine.station.spec
        for kind, upkeep in enumerate(spec.maintenance):
            random = chance.stream(self._seed, "maintenance", spec.name, machine.name, kind)
            duration = chance.uniform(random, upkeep.duration, upkeep.spread)
            # Machines take turns, and so do the kinds of maintenance and the stations.
            phase = 1 - chance.stream(self._seed, "turns", spec.name, kind).random()
            turn = (number + phase) / spec.machines
            if upkeep.every_lots:
                machine.wear.append(Wear(upkeep.every_lots, turn * upkeep.every_lots, duration))
            elif upkeep.every:
                self._env.process(self._recurring(machine, turn, upkeep.every, duration))

    def _recurring(
        self, machine: Machine, turn: float, every: Minutes, duration: chance.Draw
    ) -> Process:
        yield self._env.timeout(turn * every)
        while True:
            machine.maintain(duration)
            yield self._env.timeout(every)

    def _shifts(self, station: Station) -> Process:
        env, scenario = self._env, self._scenario
        calendar = scenario.factory.calendar_of(station.spec)
        assert calendar is not None
        end = scenario.start + foresight(scenario)
        working = calendar.working(scenario.start, end, scenario.factory.zone)
        for stretch in [*working, (end, end)]:
            opens, closes = map(scenario.elapsed, stretch)
            if opens > env.now:
                station.closed = True
                for machine in station.machines:
                    machine.stop()
                yield env.timeout(opens - env.now)
                station.closed = False
                for machine in station.machines:
                    machine.resume()
            yield env.timeout(max(closes - env.now, 0.0))

    def _plan_absences(self, station: Station, announced: list[Absence]) -> None:
        back = dict.fromkeys(station.machines, 0.0)
        for absence in announced:
            present = [machine for machine, time in back.items() if time <= absence.start]
            if len(present) < absence.machines:
                raise _too_many("--down", absence)
            # From the last, since the lots in process at the start are on the first.
            for machine in present[::-1][: absence.machines]:
                back[machine] = absence.end
                if absence.start:
                    take_away = partial(self._take_away, machine, absence.end)
                    call_at(self._env, absence.start, take_away)
                else:  # It is down already, so a lot that is on it waits.
                    self._absent_until[machine] = absence.end
                    call_at(self._env, 0.0, machine.stop)
                    call_at(self._env, absence.end, machine.resume)

    def _take_away(self, machine: Machine, end: Minutes) -> None:
        self._absent_until[machine] = end
        machine.maintain(lambda: max(end - self._env.now, 0.0))

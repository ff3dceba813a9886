"""Rough-cut capacity, however far ahead: each station as one queue of work in order of need.

It finds the work that must start long before it is due, also beyond the LP's horizon, and gives a
first release time to lots that the LP has none for.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Flags, Floats, Indices
from lotgate.factory.calendar import Calendar
from lotgate.factory.units import TICK, Minutes
from lotgate.factory.working_time import WorkingTime
from lotgate.planning.mending.work import Sized, Work
from lotgate.twin.situation import Absence, Situation

_STATIONS = 6
"""Only this many stations are looked at: those with the most work for their capacity."""


class _Queue(NamedTuple):
    """One station. It can do `capacity` by each of `times`, beyond the work on the floor."""

    times: Floats
    capacity: Floats
    of_lot: Floats
    of_piece: Floats
    """By product, as in `Work`."""
    before: Floats
    """By product: from a lot's release until it is here."""

    def work(self, lots: Sized) -> Floats:
        return np.asarray(self.of_lot[lots.product] + self.of_piece[lots.product] * lots.more)


class RoughCut:
    """The busiest stations' queues.

    Methods take rows of `sized` lots, so many `lots` in each, and their unhindered `start` times.
    """

    def __init__(
        self,
        work: Work,
        situation: Situation,
        absences: list[Absence],
        flow: Floats,
        efficiency: Floats,
        wanted: Floats,
        span: Minutes,
    ) -> None:
        """`wanted`, by station, is the work of all that is to be released."""
        factory, backlog = work.blueprint.factory, work.on_floor(situation)
        rates = efficiency * [each.availability for each in factory.stations]
        mean = rates * [s.machines * factory.working_shares[s.name] for s in factory.stations]
        away: dict[int, list[Absence]] = {}
        for each in absences:
            if each.upkeep is None:  # Recurring maintenance is in the rates.
                away.setdefault(each.station, []).append(each)
        busy = (wanted + backlog) / mean
        for index, spells in away.items():
            lost = sum((min(x.end, span) - max(x.start, 0)) * x.machines for x in spells)
            busy[index] += lost / factory.stations[index].machines
        self._queues = []

        @cache
        def shifts(calendar: Calendar | None) -> WorkingTime:
            return WorkingTime(calendar, factory.zone, situation.now, 0, span)

        for index in np.argsort(-busy * (wanted > 0), kind="stable")[:_STATIONS].tolist():
            spec = factory.stations[index]
            working = shifts(factory.calendar_of(spec))
            times, minutes = _machine_minutes(working, spec.machines, away.get(index, []), span)
            capacity = minutes * rates[index] - backlog[index]
            of_each = work.of_lot[index], work.of_piece[index], work.along[index] * flow
            self._queues.append(_Queue(times, capacity, *of_each))

    def latest(self, sized: Sized, start: Floats, lots: Floats) -> Floats:
        """When each row must begin, so that it and all later ones can be on time."""
        latest = start.copy()
        for rows, pull in self._pulls(sized, start, lots):
            latest[rows] = np.minimum(latest[rows], start[rows] - pull)
        return latest

    def worked_ahead(
        self, sized: Sized, start: Floats, lots: Floats, horizon: Minutes, least: Minutes
    ) -> Flags:
        """The rows for which a station works ahead without a break, from within the horizon on.

        It must get ahead by more than `least`.
        """
        found = np.zeros(len(start), bool)
        for rows, pull in self._pulls(sized, start, lots):
            if len(begun := np.flatnonzero(start[rows] - pull < horizon)):
                breaks = np.flatnonzero(pull[begun[-1] :] <= TICK)
                busy = slice(begun[-1], begun[-1] + breaks[0] if len(breaks) else None)
                found[rows[busy]] |= pull[busy].max(initial=0) > least
        return found

    def _pulls(self, sized: Sized, start: Floats, lots: Floats) -> Iterator[tuple[Indices, Floats]]:
        """For each station: its rows as they come to it, and how much sooner each must come."""
        for queue in self._queues:
            times, capacity, work = queue.times, queue.capacity, queue.work(sized)
            comes, rows = start + queue.before[sized.product], np.flatnonzero(work > 0)
            rows = rows[comes[rows].argsort(kind="stable")]
            each, there = work[rows], np.interp(comes[rows], times, capacity)
            total = (each * lots[rows]).cumsum()
            slack = np.minimum.accumulate((there - total + each)[::-1])[::-1]
            begin = slack + total - each * lots[rows]
            pull = comes[rows] - np.interp(begin, capacity, times)
            yield rows, np.maximum(pull, 0) * (begin < there - 1e-6)

    def earliest(self, sized: Sized) -> Floats:
        """For single lots: the time before which a release would only join a queue."""
        earliest = np.zeros(len(sized.product))
        for queue in self._queues:
            each = queue.work(sized)
            turn = np.interp(each.cumsum() - each, queue.capacity, queue.times)
            turn -= queue.before[sized.product]
            np.maximum(earliest, turn, out=earliest, where=each > 0)
        return earliest

    def cleared(self, sized: Sized, lots: Floats) -> Minutes:
        """When these lots and the floor's are done, leaving out stations that never get there."""
        done = [
            float(np.interp(work, queue.capacity, queue.times))
            for queue in self._queues
            if (work := queue.work(sized) @ lots) <= queue.capacity[-1]
        ]
        return max(done, default=0.0)

    def begun_by(self, end: Minutes, sized: Sized, lots: Floats) -> Floats:
        """How many of each row's lots can be begun by `end`."""
        for queue in self._queues:
            each = queue.work(sized)
            earlier = (each * lots).cumsum() - each * lots
            room = np.interp(end, queue.times, queue.capacity) - earlier
            fitting = np.ceil(room / np.maximum(each, 1e-9) - 1e-9)
            lots = np.where(each > 0, np.clip(fitting, 0, lots), lots)
        return lots


def _machine_minutes(
    working: WorkingTime, machines: int, absences: list[Absence], span: Minutes
) -> tuple[Floats, Floats]:
    """Times from 0 to `span`, and the machine-minutes that can be worked by each."""
    if not absences:
        times = np.concatenate(([0], working.edges, [span]))
        return times, machines * working.worked(times)
    spells = np.array([(each.start, each.end, each.machines) for each in absences], float)
    edges = np.clip(spells[:, :2], 0, span)
    times = np.unique(np.concatenate(([0, span], working.edges, edges.ravel())))
    changes = np.zeros(len(times))
    np.add.at(changes, times.searchsorted(edges), spells[:, 2:] * [-1, 1])
    there = np.maximum(machines + changes.cumsum()[:-1], 0)
    return times, np.append(0, (there * np.diff(working.worked(times))).cumsum())

"""Capacity in the rough, for any distance: each station as one queue of work in order of need.

It finds the work that must start long before it is due, also beyond the LP's horizon, and gives a
first release time to lots that the LP has none for.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from lotgate.factory.calendar import Calendar
from lotgate.factory.load import machine_minutes, passes, survival
from lotgate.factory.units import TICK, Minutes
from lotgate.factory.working_time import WorkingTime
from lotgate.solvers.protocol import Flags, Floats, Indices
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.situation import Absence, Situation

_STATIONS = 6
"""How many are looked at, of those with the most work for their capacity."""


class Work:
    """The machine-minutes that lots bring, and how far along their route they bring them."""

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint, factory, steps = blueprint, blueprint.factory, blueprint.steps
        self.of_step = np.array(
            [
                share * count * machine_minutes(step, factory.station(step.station))
                for product in factory.products
                for step, count, share in zip(
                    product.route, passes(product), survival(product), strict=False
                )
            ]
        )
        raw = np.array([max(product.raw_time, 1e-9) for product in factory.products])
        along = 1 - steps["work_left"] / raw[steps["product"]]
        shape = len(factory.stations), len(factory.products)
        self.of_lot, self.along = np.zeros((2, *shape))
        """By station and product."""
        np.add.at(self.of_lot, (steps["station"], steps["product"]), self.of_step)
        np.add.at(self.along, (steps["station"], steps["product"]), self.of_step * along)
        self.along /= np.maximum(self.of_lot, 1e-9)

    def on_floor(self, situation: Situation) -> Floats:
        """By station: what the lots on the floor have yet to bring, from their next step on."""
        steps, lots = self.blueprint.steps, situation.lots
        of_product = np.bincount([lot.product for lot in lots], minlength=self.of_lot.shape[1])
        work = (of_product[steps["product"]] - self.blueprint.lots_ahead(lots)) * self.of_step
        return np.bincount(steps["station"], work, len(self.of_lot)).astype(float)


class _Queue(NamedTuple):
    """One station. It can do `capacity` by each of `times`, beyond the work on the floor."""

    times: Floats
    capacity: Floats
    work: Floats
    """By product."""
    before: Floats
    """By product: from a lot's release until it is here."""


class RoughCut:
    """Its arguments are rows of lots in order of need, with the time to release them unhindered."""

    def __init__(
        self,
        work: Work,
        situation: Situation,
        absences: list[Absence],
        flow: Floats,
        efficiency: Floats,
        lots: Floats,
        span: Minutes,
    ) -> None:
        """`lots`, by product, is all that is to be released."""
        factory, backlog = work.blueprint.factory, work.on_floor(situation)
        rates = efficiency * [each.availability for each in factory.stations]
        mean = rates * [s.machines * factory.working_shares[s.name] for s in factory.stations]
        away: dict[int, list[Absence]] = {}
        for each in absences:
            if each.upkeep is None:  # Recurring maintenance is in the rates.
                away.setdefault(each.station, []).append(each)
        wanted = work.of_lot @ lots
        busy = (wanted + backlog) / mean
        for index, spells in away.items():
            lost = sum(
                (min(each.end, span) - max(each.start, 0)) * each.machines for each in spells
            )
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
            self._queues.append(
                _Queue(times, capacity, work.of_lot[index], work.along[index] * flow)
            )

    def latest(self, product: Indices, start: Floats, lots: Floats) -> Floats:
        """When each row must begin, so that it and all later ones can be on time."""
        latest = start.copy()
        for rows, pull in self._pulls(product, start, lots):
            latest[rows] = np.minimum(latest[rows], start[rows] - pull)
        return latest

    def worked_ahead(
        self, product: Indices, start: Floats, lots: Floats, horizon: Minutes, least: Minutes
    ) -> Flags:
        """The rows for which a station works ahead without a break, from within the horizon on.

        It must get ahead by more than `least`.
        """
        found = np.zeros(len(start), bool)
        for rows, pull in self._pulls(product, start, lots):
            if len(begun := np.flatnonzero(start[rows] - pull < horizon)):
                breaks = np.flatnonzero(pull[begun[-1] :] <= TICK)
                busy = slice(begun[-1], begun[-1] + breaks[0] if len(breaks) else None)
                found[rows[busy]] |= pull[busy].max(initial=0) > least
        return found

    def _pulls(
        self, product: Indices, start: Floats, lots: Floats
    ) -> Iterator[tuple[Indices, Floats]]:
        """For each station: its rows as they come to it, and how much sooner each must come."""
        for times, capacity, work, before in self._queues:
            comes, rows = start + before[product], np.flatnonzero(work[product])
            rows = rows[comes[rows].argsort(kind="stable")]
            each, there = work[product[rows]], np.interp(comes[rows], times, capacity)
            total = (each * lots[rows]).cumsum()
            slack = np.minimum.accumulate((there - total + each)[::-1])[::-1]
            begin = slack + total - each * lots[rows]
            pull = comes[rows] - np.interp(begin, capacity, times)
            yield rows, np.maximum(pull, 0) * (begin < there - 1e-6)

    def earliest(self, product: Indices) -> Floats:
        """For single lots: the time before which a release would only join a queue."""
        earliest = np.zeros(len(product))
        for times, capacity, work, before in self._queues:
            each = work[product]
            turn = np.interp(each.cumsum() - each, capacity, times) - before[product]
            np.maximum(earliest, turn, out=earliest, where=each > 0)
        return earliest

    def cleared(self, lots: Floats) -> Minutes:
        """When the stations that ever can have done these lots, by product, and the floor's."""
        done = [
            float(np.interp(work @ lots, capacity, times))
            for times, capacity, work, _ in self._queues
            if work @ lots <= capacity[-1]
        ]
        return max(done, default=0.0)

    def begun_by(self, end: Minutes, product: Indices, lots: Floats) -> Floats:
        """How many of each row's lots can be begun by `end`."""
        for times, capacity, work, _ in self._queues:
            each = work[product]
            room = np.interp(end, times, capacity) - ((each * lots).cumsum() - each * lots)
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

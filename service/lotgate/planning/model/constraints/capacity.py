"""Capacity (3.3.2 in the paper): in each slot, a station runs no more lots than it has machines.

    sum_i l_ik s_i(t) <= c_k(t)

l is the machines of station k that one start of stage i takes. The right-hand side c is the
machines that are up, on shift and not taken by the lots on the floor. Further columns move a step's
work to its alternatives.
"""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from lotgate.arrays import Floats, Indices
from lotgate.factory.definition import Factory
from lotgate.factory.settings import Costs
from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.factory.working_time import WorkingTime
from lotgate.planning.formulations.layout import FlexibleStep
from lotgate.planning.model.builder import MatrixBuilder, ValuesBuilder
from lotgate.planning.model.variables import Starts
from lotgate.planning.policies.terms import PolicyTerms
from lotgate.twin.situation import Absence

_RELUCTANCE = 1e-6
"""The cost of moving work, so that it stays at a step's own station where that has room."""

_Uses: TypeAlias = dict[int, list[tuple[Indices, Indices, float]]]
"""By station: slots, the columns that take machines in them, and how many."""


class Capacity:
    """The capacity rows. `rows` has them by station, one for each of its slots."""

    def __init__(self, builder: MatrixBuilder, starts: Starts, costs: Costs) -> None:
        self._layout = layout = starts.layout
        uses: _Uses = {station: [] for station in layout.station_slots}
        for route, of_route in zip(layout.routes, starts.columns, strict=True):
            for stage, columns in zip(route.stages, of_route, strict=True):
                for station, machines in stage.load.items():
                    joined = round(layout.station_slots[station] / stage.grid)
                    slots = np.arange(stage.slots) // joined
                    uses[station].append((slots, columns, machines / joined))
        for route, of_route in zip(layout.routes, starts.columns, strict=True):
            for step in route.flexible:
                self._add_alternatives(builder, of_route, step, uses, costs)
        self.rows: dict[int, Indices] = {}
        for station, entries in uses.items():
            rows = self.rows[station] = builder.add_rows(max(x[0][-1] for x in entries) + 1)
            for slots, columns, machines in entries:
                builder.add_entries(rows[slots], columns, machines)

    def _add_alternatives(
        self,
        builder: MatrixBuilder,
        starts: list[Indices],
        step: FlexibleStep,
        uses: _Uses,
        costs: Costs,
    ) -> None:
        """In each slot, other stations may take over a step's work, but no more than there is."""
        length = self._layout.station_slots[step.station]
        joined = round(length / self._layout.period)
        slots = np.arange(max(len(starts[each]) - 1 for each in step.machines) // joined + 1)
        rows = builder.add_rows(len(slots))
        for stage, machines in step.machines.items():
            of_start = np.arange(len(starts[stage])) // joined
            builder.add_entries(rows[of_start], starts[stage], -machines / joined)
        for station, machines in step.others.items():
            moved = builder.add_columns(len(slots))
            builder.add_entries(rows, moved, 1.0)
            builder.add_cost(moved, _RELUCTANCE * costs.holding * length)
            uses[step.station].append((slots, moved, -1.0))
            uses[station].append((slots, moved, machines))

    def machines(
        self, factory: Factory, now: Moment, absences: Iterable[Absence], terms: PolicyTerms
    ) -> dict[int, Floats]:
        """By station and slot: the machines that a plan may count on.

        In a plan of whole lots, a machine that is away for part of a slot is lost for all of it.
        """
        slots, usable, whole = self._layout.station_slots, terms.usable, terms.whole
        machines = {
            station: np.full(len(rows), float(factory.stations[station].machines))
            for station, rows in self.rows.items()
        }
        for absence in absences:
            # A turn of recurring maintenance is part of the availability that is counted on.
            if absence.station in machines and not (usable and absence.upkeep is not None):
                take_machines(machines[absence.station], slots[absence.station], absence, whole)
        for index, count in machines.items():
            station, slot = factory.stations[index], slots[index]
            np.maximum(count, 0, out=count)
            if terms.efficiency is not None:
                count *= terms.efficiency[index]
            if usable:
                # A machine that is up now fails only later: its mean relaxes at the repair rate.
                settling = (station.mttr or 0) * (1 - station.failure_share) or slot
                fresh = np.exp((np.arange(len(count)) + 0.5) * (-slot / settling))
                count *= usable.availability[index] + (1 - usable.availability[index]) * fresh
                count[math.ceil(usable.margin_from / slot) :] *= 1 - usable.margin[index]
            if calendar := factory.calendar_of(station):
                edges = np.arange(len(count) + 1, dtype=float) * slot
                working = WorkingTime(calendar, factory.zone, now, 0, edges[-1])
                count[:] = count * np.diff(working.worked(edges)) / slot
        return machines

    def set_machines(self, values: ValuesBuilder, machines: dict[int, Floats]) -> None:
        for station, rows in self.rows.items():
            values.rhs[rows] = np.maximum(machines[station], 0)


def take_machines(machines: Floats, slot: Minutes, absence: Absence, whole: bool) -> None:
    """Takes the absent machines out of each slot that the absence touches."""
    start = max(absence.start, 0.0) / slot
    end = min(absence.end / slot, len(machines))
    if end - start <= TICK / slot:
        return
    first, last = math.floor(start + TICK / slot), math.ceil(end - TICK / slot)
    machines[first:last] -= absence.machines
    if not whole and first < last:
        machines[first] += absence.machines * (start - first)
        machines[last - 1] += absence.machines * (last - end)

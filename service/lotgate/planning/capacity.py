"""The machines that each station has in each of its slots."""

import math
from collections.abc import Iterable

import numpy as np

from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.factory.working_time import WorkingTime
from lotgate.planning.model import Model
from lotgate.planning.stance import Stance
from lotgate.solvers.protocol import Floats
from lotgate.twin.situation import Absence


def machines_by_slot(
    model: Model, now: Moment, absences: Iterable[Absence], stance: Stance
) -> dict[int, Floats]:
    """By station.

    In a plan of whole lots, a machine that is away for part of a slot is lost for all of it.
    """
    factory, slots = model.factory, model.layout.station_slots
    machines = {
        station: np.full(len(rows), float(factory.stations[station].machines))
        for station, rows in model.capacity_rows.items()
    }
    for absence in absences:
        # A turn of recurring maintenance is part of the availability that is relied on.
        if absence.station in machines and not (stance.reliance and absence.upkeep is not None):
            take(machines[absence.station], slots[absence.station], absence, stance.whole)
    for index, count in machines.items():
        station = factory.stations[index]
        np.maximum(count, 0, out=count)
        if stance.efficiency is not None:
            count *= stance.efficiency[index]
        if reliance := stance.reliance:
            # A machine that is up now fails only later: its mean state relaxes at the repair rate.
            slot, availability = slots[index], reliance.availability[index]
            settling = (station.mttr or 0) * (1 - station.failure_share) or slot
            fresh = np.exp((np.arange(len(count)) + 0.5) * (-slot / settling))
            count *= availability + (1 - availability) * fresh
            count[math.ceil(reliance.margin_from / slot) :] *= 1 - reliance.margin[index]
        if calendar := factory.calendar_of(station):
            edges = np.arange(len(count) + 1, dtype=float) * slots[index]
            working = WorkingTime(calendar, factory.zone, now, 0, edges[-1])
            count[:] = count * np.diff(working.worked(edges)) / slots[index]
    return machines


def take(machines: Floats, slot: Minutes, absence: Absence, whole: bool) -> None:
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

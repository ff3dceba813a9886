"""Moves lots from where they were last seen to where they should be now, first in, first out.

Each lot goes in and comes out once, so none is lost or doubled however old the knowledge is.
"""

import heapq
import math

from lotgate.factory.definition import Factory
from lotgate.factory.load import machine_minutes
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.floor import Floor, FloorLot


def project(factory: Factory, floor: Floor) -> Floor:
    if all(lot.as_of > -TICK for lot in floor.lots):
        return floor
    free_at = [[-math.inf] * station.machines for station in factory.stations]
    for station, start, end, machines in floor.absences:
        for _ in range(machines if start <= 0 < end else 0):
            heapq.heapreplace(free_at[station], max(end, free_at[station][0]))

    lots = list(floor.lots)
    # Lots in process come first: they have their machines already.
    pending = [
        (lot.as_of if lot.remaining is None else -math.inf, index)
        for index, lot in enumerate(lots)
        if lot.blocked_until < 0
    ]
    heapq.heapify(pending)
    while pending:
        _, index = heapq.heappop(pending)
        lots[index], moved_on = _advance(factory, lots[index], free_at)
        if moved_on:
            heapq.heappush(pending, (lots[index].as_of, index))
    return Floor(lots, floor.absences)


def _advance(
    factory: Factory, lot: FloorLot, free_at: list[list[Minutes]]
) -> tuple[FloorLot, bool]:
    """The lot at its next step, and True; or as it is now, and False."""
    route = factory.products[lot.product].route
    if lot.step == len(route) or lot.as_of > 0:
        return lot, False
    step = route[lot.step]
    station = factory.station_index[step.station]
    machines = free_at[station]
    if lot.remaining is not None:
        start, length, taken = lot.as_of, lot.remaining, lot.remaining
    else:
        start = max(lot.as_of, machines[0]) if step.time else lot.as_of
        length = step.time * step.sampling
        taken = machine_minutes(step, factory.stations[station]) * step.sampling
        if start > -TICK:
            return lot._replace(as_of=0.0), False
    heapq.heapreplace(machines, max(machines[0], start + taken))
    if start + length > 0:
        return lot._replace(remaining=start + length, as_of=0.0), False
    arrives = start + length + step.transport
    return lot._replace(step=lot.step + 1, remaining=None, as_of=arrives), True

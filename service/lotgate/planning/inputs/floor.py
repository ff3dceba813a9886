"""The floor as the LP sees it: lots where the twin estimates them now, and absent machines."""

from typing import NamedTuple

from lotgate.factory.units import Minutes
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.estimate import positions
from lotgate.twin.situation import Absence, Situation


class FloorLot(NamedTuple):
    product: int
    step: int
    """The length of the route if it must have finished since it was seen."""
    remaining: Minutes | None
    """Processing time left. None: it waits. Below 0: it has been travelling on for so long."""
    blocked_until: Minutes
    """It is held, or on a machine that is down, until then. 0 if neither."""
    held: bool
    pieces: int = 1


class Floor(NamedTuple):
    lots: list[FloorLot]
    absences: list[Absence]
    """From now on, for whatever reason."""


def floor_of(blueprint: Blueprint, situation: Situation) -> Floor:
    down = {(each.station, each.machine): each for each in situation.repairs if each.end > 0}
    held = {each.lot: each.end for each in situation.holds if each.end > 0}
    lots = []
    for index, (seen, (step, remaining, blocked)) in enumerate(
        zip(situation.lots, positions(blueprint, situation), strict=True)
    ):
        if seen.machine and remaining is not None and step == seen.step:
            own = int(blueprint.steps["station"][blueprint.first_steps[seen.product] + step])
            station = own if seen.station is None else seen.station
            if repair := down.get((station, seen.machine)):
                blocked = repair.end
        blocked = max(blocked, held.get(index, 0.0))
        lots.append(FloorLot(seen.product, step, remaining, blocked, index in held, seen.pieces))
    absences = [Absence(each.station, each.start, each.end, 1) for each in down.values()]
    return Floor(lots, absences + [each for each in situation.absences if each.end > 0])


def as_inventory(floor: Floor) -> Floor:
    """With each lot that is in process, or waits at its first step, waiting for its next step."""
    lots = [
        lot._replace(step=lot.step + 1, remaining=None)
        if lot.remaining is not None or not lot.step
        else lot
        for lot in floor.lots
    ]
    return floor._replace(lots=lots)

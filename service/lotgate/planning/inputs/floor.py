"""The floor as the LP sees it: lots where the twin estimates them now, and absent machines."""

from typing import NamedTuple

from lotgate.twin.blueprint import Blueprint
from lotgate.twin.estimate import positions
from lotgate.twin.situation import Absence, Situation
from lotgate.twin.tables import Table

_NEGLIGIBLE = 0.001
"""The LP takes a snapshot as it is if that is younger than a minute, and this share of a period."""


class Floor(NamedTuple):
    lots: Table
    """Rows of `POSITION`."""
    absences: list[Absence]
    """From now on, for whatever reason."""


def floor_of(blueprint: Blueprint, situation: Situation) -> Floor:
    down = {(each.station, each.machine): each for each in situation.repairs if each.end > 0}
    absences = [Absence(each.station, each.start, each.end, 1) for each in down.values()]
    absences += [each for each in situation.absences if each.end > 0]
    negligible = min(_NEGLIGIBLE * blueprint.factory.period, 1.0)
    return Floor(positions(blueprint, situation, negligible), absences)


def as_inventory(floor: Floor) -> Floor:
    """The paper's view: lots in process or at their first step already wait for their next."""
    lots = floor.lots.copy()
    lots["step"] += ~lots["waits"] | (lots["step"] == 0)
    lots["waits"] = True
    return floor._replace(lots=lots)

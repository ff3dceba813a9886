"""What the twin is told about the floor. Times are minutes from now, and the past is negative."""

from typing import NamedTuple

from lotgate.factory.units import Minutes, Moment


class SeenLot(NamedTuple):
    """A lot where it was last seen, or where it was released."""

    product: int
    step: int
    seen: Minutes
    remaining: Minutes | None
    """Processing time left when it was seen. None: it was waiting."""
    since: Minutes
    """When it began to wait, or to travel on if nothing remains."""
    machine: str
    priority: int
    due: Minutes


class Hold(NamedTuple):
    lot: int
    """Its place in `Situation.lots`."""
    start: Minutes
    end: Minutes


class Repair(NamedTuple):
    """A machine is down, and any run on it is interrupted."""

    station: int
    machine: str
    start: Minutes
    end: Minutes
    guessed: bool = False
    """Nobody has said when it ends, so each world draws its own end."""


class Absence(NamedTuple):
    """Machines are away. Each finishes its run first."""

    station: int
    start: Minutes
    end: Minutes
    machines: int


class Situation(NamedTuple):
    now: Moment
    lots: list[SeenLot]
    holds: list[Hold]
    repairs: list[Repair]
    absences: list[Absence]
    stock: list[int]
    """Finished lots, by product."""

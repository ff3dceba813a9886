"""Keeps the outages, holds and maintenance that ended since the lots were last seen.

Without them a plan would take lots to have moved on all that time.
"""

from typing import NamedTuple, TypeVar

from lotgate.factory.units import Moment
from lotgate.state.limits import REMEMBERED


class PastOutage(NamedTuple):
    start: Moment
    end: Moment
    station: str
    machine: str


class PastMaintenance(NamedTuple):
    start: Moment
    end: Moment
    station: str
    machines: int


class PastHold(NamedTuple):
    start: Moment
    end: Moment
    lot: str


_Past = TypeVar("_Past", bound=PastOutage | PastMaintenance | PastHold)


def ended_after(seen: Moment, kept: tuple[_Past, ...], new: list[_Past]) -> tuple[_Past, ...]:
    """`kept` itself if nothing changes, so that a state's unchanged parts stay the same objects."""
    relevant = [each for each in (*kept, *new) if each.end > max(seen, each.start)]
    return kept if not new and len(relevant) == len(kept) else tuple(relevant[-REMEMBERED:])

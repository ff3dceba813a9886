"""The working hours that a shop means by "day", "2 shifts" or "06:00-14:30"."""

import re
from typing import NamedTuple


class Hours(NamedTuple):
    """The start and end of work on each day from Monday to Friday."""

    start: str
    end: str


DAY_SHIFT = Hours("06:00", "14:30")
_USUAL = (
    (r"1|one|single|days?|early|morning|first|standard", DAY_SHIFT),
    (r"2|two|double|(day|early) ?(\+|&|and|/) ?(late|evening)", Hours("06:00", "22:00")),
    (r"3|three|triple|24 ?[/x] ?5", Hours("06:00", "06:00")),
    (r"late|evening|afternoon|second|swing", Hours("14:00", "22:00")),
    (r"nights?|third", Hours("22:00", "06:00")),
)
_ALWAYS = re.compile(r"24 ?[/x-] ?7|continuous|always|around the clock|lights[ -]out")
_TIME = r"([01]?\d|2[0-4])(?:[:.]([0-5]\d))?"
_WRITTEN = re.compile(rf"(?:mon-fri )?{_TIME} ?(?:-|\u2013|to) ?{_TIME}")


def never_stops(name: str) -> bool:
    return bool(_ALWAYS.fullmatch(name))


def hours_of(name: str) -> Hours | None:
    """The hours that a lower-case shift name stands for, or None if it is not recognised."""
    if match := _WRITTEN.fullmatch(name):
        start, end = (f"{int(h):02}:{m or '00'}" for h, m in (match.group(1, 2), match.group(3, 4)))
        return Hours(start, end)
    bare = re.sub(r"[ -]?shifts?$", "", name)
    return next((hours for pattern, hours in _USUAL if re.fullmatch(pattern, bare)), None)

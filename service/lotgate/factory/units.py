"""Time inside lotgate: lengths in minutes, and moments in minutes since 1970-01-01 UTC."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import TypeAlias
from zoneinfo import ZoneInfo

Minutes: TypeAlias = float
Moment: TypeAlias = float

HOUR: Minutes = 60.0
DAY: Minutes = 24 * HOUR
LONGEST: Minutes = 3660 * DAY
"""No duration may exceed this: about ten years."""
TICK: Minutes = 1e-4
"""Times this close are the same; it absorbs the rounding of moments to milliseconds."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {
    name: minutes
    for names, minutes in (
        ("ms", 1 / 60_000),
        ("s sec secs second seconds", 1 / 60),
        ("m min mins minute minutes", 1.0),
        ("h hr hrs hour hours", HOUR),
        ("d day days", DAY),
        ("w wk week weeks", 7 * DAY),
    )
    for name in names.split()
}
_PART = re.compile(r"\s*(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)")


def parse_duration(text: str) -> Minutes:
    """Reads "45" (minutes), "90 s", "2 h", "3 d" or "1 h 30 min"."""
    with suppress(ValueError):
        if math.isfinite(minutes := float(text)):
            return minutes
    words = text.strip().lower()
    parts = _PART.findall(words) if len(words) <= 64 else []
    if not parts or _PART.sub("", words) or any(unit not in _UNITS for _, unit in parts):
        raise ValueError(
            f"{text[:40]!r} is not a duration; write minutes, or a unit as in '90 s', '2 h', '3 d'"
        )
    return sum(float(number) * _UNITS[unit] for number, unit in parts)


def format_duration(minutes: Minutes) -> str:
    """A length for people to read."""
    if abs(minutes) >= 2 * DAY or abs(minutes) == DAY:
        return f"{round(minutes / DAY, 1):g} d"
    if abs(minutes) >= 2 * HOUR:
        return f"{round(minutes / HOUR, 1):g} h"
    return f"{round(minutes, 1):g} min"


def format_moment(moment: Moment, zone: ZoneInfo) -> str:
    """A local date and time for people to read."""
    return to_datetime(moment + 0.5).astimezone(zone).strftime("%a %Y-%m-%d %H:%M")


def to_moment(time: datetime) -> Moment:
    """Converts a time, which must have a zone, to minutes since 1970."""
    return (time - _EPOCH) / timedelta(minutes=1)


def to_datetime(moment: Moment) -> datetime:
    """Converts a moment to a time in UTC, rounded to the millisecond."""
    return _EPOCH + timedelta(milliseconds=round(moment * 60_000))

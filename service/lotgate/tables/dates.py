"""The usual spellings of a date, with or without a time of day and a zone."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple

from lotgate.factory.units import Moment, to_moment
from lotgate.tables.numbers import plain
from lotgate.tables.options import DateOrder

_MONTHS = {
    name[:length]: number
    for number, names in enumerate(
        (
            *("january januar janvier enero", "february februar février febrero"),
            *("march märz mrz mars marzo", "april avril abril", "may mai mayo"),
            *("june juni juin junio", "july juli juillet julio", "august août agosto"),
            *("september septembre septiembre", "october oktober octobre octubre"),
            *("november novembre noviembre", "december dezember décembre diciembre"),
        ),
        1,
    )
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:(?<=\d)[t_]|,? (?:at )?)(?P<hour>\d\d?)(?=:\d| ?[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)? ?(?P<zone>[-+a-z][-+:a-z\d ]*)?$"
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?)?(?![\d.,])")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?):?([0-5]\d)?(?: utc)?")
_PARTS = re.compile(r"(\w+)([-/., ]+)(\w+)[-/., ]+(\w+)\.?")


class Stamp(NamedTuple):
    days: dict[DateOrder | None, date]
    """The day meant under each `DateOrder` that fits, or under None if the spelling settles it."""
    time_of_day: timedelta | None
    zone: str


@lru_cache(maxsize=4096)
def read_stamp(text: str) -> Stamp | None:
    words = _WEEKDAY.sub("", plain(text[:100]).casefold())
    words = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?|日", "", re.sub("[年月]", "-", words))
    words = _COMPACT.sub(_spell_out, words)
    time_of_day, zone = None, ""
    if match := _CLOCK.search(words):
        if (time_of_day := _read_time_of_day(match)) is None:
            return None
        words, zone = words[: match.start()], match["zone"] or ""
    days = _days(words)
    return Stamp(days, time_of_day, zone.strip()) if days else None


def _spell_out(match: re.Match[str]) -> str:
    year, month, day, hour, minute, second = match.groups()
    return f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or '00'}" if hour else "")


def _read_time_of_day(match: re.Match[str]) -> timedelta | None:
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    found = timedelta(hours=hour, minutes=minute, seconds=second)
    return found if minute < 60 and second < 60 and found <= timedelta(days=1) else None


def _days(words: str) -> dict[DateOrder | None, date]:
    if not (match := _PARTS.fullmatch(re.sub(r"^(\d\d?)([a-z]{3})(\d+)$", r"\1 \2 \3", words))):
        return {}
    first, between, second, third = match.groups()
    orders = {
        DateOrder.dmy: (third, second, first),
        DateOrder.mdy: (third, first, second),
        DateOrder.ymd: (first, second, third),
    }
    named = first in _MONTHS or second in _MONTHS
    if len(first) != 4 and (named or between != "-"):
        del orders[DateOrder.ymd]
    days: dict[DateOrder | None, date] = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError):
            if len(year) in (2, 4) and len(day) <= 2 and (month in _MONTHS or len(month) <= 2):
                number = _MONTHS.get(month) or int(month)
                days[order] = date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    if days and (named or len(first) == 4):
        return {None: next(iter(days.values()))}
    # Where dates are written with dots, the day comes first.
    return {None: days[DateOrder.dmy]} if between[0] == "." and DateOrder.dmy in days else days


def date_orders(texts: Iterable[str]) -> set[DateOrder]:
    """The orders of day, month and year under which all the dates among these texts are valid."""
    orders = set(DateOrder)
    for text in texts:
        if (stamp := read_stamp(text)) and None not in stamp.days:
            orders = {order for order in orders if order in stamp.days}
    return orders


def stamp_moment(stamp: Stamp, orders: Collection[DateOrder], zone: tzinfo) -> Moment:
    """The one moment that a stamp means. Else a ValueError, worded to follow the cell's text."""
    days = sorted({day for order, day in stamp.days.items() if order is None or order in orders})
    if len(days) != 1:
        raise ValueError(_why_not_one_day(stamp, days, orders))
    if not 1971 <= days[0].year <= 2200:
        raise ValueError(f"is in the year {days[0].year}")
    local = datetime.combine(days[0], time()) + (stamp.time_of_day or timedelta())
    early, late = (local.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if stamp.zone:
        return to_moment(_zoned(stamp.zone, early, late))
    if stamp.time_of_day and early.utcoffset() != late.utcoffset():
        what = "comes twice" if to_moment(early) < to_moment(late) else "is skipped"
        raise ValueError(f"{what} in {zone} as the clocks change; add an offset such as {late:%z}")
    return to_moment(early)


def _why_not_one_day(stamp: Stamp, days: list[date], orders: Collection[DateOrder]) -> str:
    if days:
        either = " or ".join(f"{day.day} {day:%B %Y}" for day in days)
        flags = " or ".join(f"--date-order {order}" for order in stamp.days)
        return f"may be {either}; settle it with {flags}"
    if orders:
        return f"is not a date in the order {' or '.join(orders)}"
    return "is among dates that put day and month in different orders; write them as 2026-01-31"


def _zoned(name: str, *local: datetime) -> datetime:
    if name in ("z", "utc", "gmt"):
        return local[0].replace(tzinfo=UTC)
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return local[0].replace(tzinfo=timezone(-offset if match[1] == "-" else offset))
    for each in local:
        if (each.tzname() or "").casefold() == name:
            return each
    raise ValueError(f"names the zone {name.upper()!r}; write an offset such as +01:00")

"""Moments and durations, as a table's cell or a flag gives them."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta, tzinfo

from lotgate.factory.errors import InputError
from lotgate.factory.units import DAY, LONGEST, Minutes, Moment, parse_duration
from lotgate.tables.cells import Cell, show
from lotgate.tables.dates import read_stamp, stamp_moment
from lotgate.tables.numbers import plain, read_number
from lotgate.tables.options import DateOrder, DecimalMark

NUMBER = re.compile(r"\d[\d.,]*")
_HOURS_MINUTES = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_ISO_DURATION = re.compile(r"p(\d+[wd])?(?:t([\d.hms]+))?")


@dataclass(frozen=True)
class TimeReader:
    """Reads cells as moments or durations. A bad cell raises ValueError with the cause."""

    zone: tzinfo
    now: Moment
    date_orders: Collection[DateOrder] = tuple(DateOrder)
    mark: DecimalMark | None = DecimalMark.point
    unit: Minutes = 1.0
    """The unit of a number that names none."""

    def moment(self, cell: Cell, bare_time: Minutes = 0.0) -> Moment:
        """Reads a date or a time from now. A date alone, or with 00:00, gets `bare_time`."""
        text = show(cell)
        if text.casefold() == "now":
            return self.now
        if stamp := read_stamp(text):
            if not stamp.time_of_day and not stamp.zone and bare_time:
                stamp = stamp._replace(time_of_day=timedelta(minutes=bare_time))
            try:
                return stamp_moment(stamp, self.date_orders, self.zone)
            except ValueError as error:
                raise ValueError(f"{text!r} {error}") from None
        # "14:30" would be read as a length, and more likely means a time of day.
        offset = None if ":" in text else self._length(cell)
        if offset is None:
            raise ValueError(
                f"{text[:60]!r} is not a time; write a date as 2026-01-31 or 2026-01-31 14:30, "
                "or a time from now as 90 (minutes) or '3 d'"
            )
        return self.now + offset

    def duration(self, cell: Cell) -> Minutes:
        length = self._length(cell)
        if length is None:
            raise ValueError(
                f"{show(cell)[:60]!r} is not a duration; write minutes, or a unit as in '2 h'"
            )
        if length < 0:
            raise ValueError(f"{show(cell)!r} must not be negative")
        return length

    def _length(self, cell: Cell) -> Minutes | None:
        number = cell if isinstance(cell, float) else read_number(cell, self.mark)
        length = self._length_in_words(show(cell)) if number is None else number * self.unit
        if length is not None and not abs(length) <= LONGEST:
            raise ValueError(f"{show(cell)[:60]!r} is more than {LONGEST / DAY / 366:.0f} years")
        return length

    def _length_in_words(self, text: str) -> Minutes | None:
        words = plain(text[:100]).casefold()
        sign, words = -1 if words.startswith("-") else 1, re.sub(r"^([+-]|in )", "", words)
        if match := _HOURS_MINUTES.fullmatch(words):
            return sign * (int(match[1]) * 60 + int(match[2]) + float(match[3] or 0) / 60)
        if match := _ISO_DURATION.fullmatch(words):
            words = "".join(match.groups(""))
        words = {"hourly": "1 h", "daily": "1 d", "weekly": "1 w"}.get(words, words)
        words = NUMBER.sub(lambda number: str(read_number(number[0], self.mark)), words)
        try:
            return sign * parse_duration(words) if words[:1].isdigit() else None
        except ValueError:
            return None


def parse_time(
    text: str,
    zone: tzinfo,
    now: Moment,
    field: str = "time",
    date_order: DateOrder | None = None,
    bare_time: Minutes = 0.0,
) -> Moment:
    """Reads a date, a date and time, or a time from now. Raises `InputError` naming `field`."""
    try:
        orders = [date_order] if date_order else list(DateOrder)
        return TimeReader(zone, now, orders).moment(text.strip(), bare_time)
    except ValueError as error:
        raise InputError.at(field, str(error)) from None

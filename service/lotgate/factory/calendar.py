"""Shift calendars: local wall-clock times, turned into absolute stretches of working time."""

import re
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from lotgate.factory.fields import Name, StrictModel
from lotgate.factory.units import DAY, Minutes, Moment, to_datetime, to_moment

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


def _clock_text(value: object) -> object:
    return value.strftime("%H:%M") if isinstance(value, time) else value


def _clock(text: str) -> str:
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00", text):
        raise ValueError(f"{text[:40]!r} is not a time of day; write it in quotes, as '06:00'")
    return text


ClockTime = Annotated[str, BeforeValidator(_clock_text), AfterValidator(_clock)]


def minute_of_day(text: str) -> int:
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


class Shift(StrictModel):
    """Starts on each of `days` (default: all). An `end` at or before `start` is on the next day."""

    days: tuple[Weekday, ...] = ()
    start: ClockTime
    end: ClockTime

    @property
    def length(self) -> Minutes:
        """Its length by the wall clock, whatever daylight saving does."""
        minutes = minute_of_day(self.end) - minute_of_day(self.start)
        return minutes if minutes > 0 else minutes + DAY

    def on(self, day: date, zone: ZoneInfo) -> tuple[Moment, Moment]:
        start = timedelta(minutes=minute_of_day(self.start))
        end = start + timedelta(minutes=self.length)
        # Sums of zoned times follow the wall clock, so a daylight-saving day has its true length.
        midnight = datetime.combine(day, time(), zone)
        return to_moment(midnight + start), to_moment(midnight + end)


class Calendar(StrictModel):
    name: Name
    shifts: Annotated[tuple[Shift, ...], Field(min_length=1, max_length=100)]
    holidays: Annotated[tuple[date, ...], Field(max_length=10_000)] = ()

    def working(self, start: Moment, end: Moment, zone: ZoneInfo) -> list[tuple[Moment, Moment]]:
        """The working stretches within [start, end], in order and merged."""
        first = to_datetime(start - 2 * DAY).astimezone(zone).date()
        days = (first + timedelta(days=n) for n in range(int((end - start) / DAY) + 5))
        holidays = set(self.holidays)
        shifts = sorted(
            shift.on(day, zone)
            for day in days
            if day not in holidays
            for shift in self.shifts
            if not shift.days or WEEKDAYS[day.weekday()] in shift.days
        )
        merged: list[tuple[Moment, Moment]] = []
        for opens, closes in shifts:
            opens, closes = max(opens, start), min(closes, end)
            if opens >= closes:
                continue
            if merged and opens <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(closes, merged[-1][1]))
            else:
                merged.append((opens, closes))
        return merged

    @cached_property
    def working_share(self) -> float:
        """The share of an ordinary week that is worked."""
        return sum(closes - opens for opens, closes in self._without_holidays(7 * DAY)) / (7 * DAY)

    @cached_property
    def longest_break(self) -> Minutes:
        """The longest time without work: a night, a weekend, or holidays with their weekends."""
        stretches = self._without_holidays(15 * DAY)
        longest = max((b[0] - a[1] for a, b in pairwise(stretches)), default=0.0)
        worked = {day for shift in self.shifts for day in shift.days or WEEKDAYS}
        holidays = {day.toordinal() for day in self.holidays}
        back = 0
        for first in sorted(holidays):
            if first > back:
                back, off_before = first, 0
                while back in holidays or WEEKDAYS[(back - 1) % 7] not in worked:
                    back += 1
                while WEEKDAYS[(first - off_before - 2) % 7] not in worked:
                    off_before += 1
                longest = max(longest, (back - first + off_before + 1) * DAY)
        return longest

    def _without_holidays(self, length: Minutes) -> list[tuple[Moment, Moment]]:
        return Calendar(name=self.name, shifts=self.shifts).working(0, length, ZoneInfo("UTC"))

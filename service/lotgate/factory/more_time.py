"""Overtime and extra shifts: a station's calendar with more working time in it."""

from typing import NamedTuple

from pydantic import ValidationError

from lotgate.factory.calendar import WEEKDAYS, Calendar, Shift, minute_of_day
from lotgate.factory.definition import problems_of
from lotgate.factory.errors import InputError
from lotgate.factory.units import DAY, HOUR, Minutes

_SHIFT_LENGTH = 8 * HOUR


class MoreTime(NamedTuple):
    """Daily `overtime` or an extra `shift` at a station. With neither, eight more hours a day."""

    station: str
    overtime: Minutes | None = None
    shift: Shift | None = None

    def added_to(self, calendar: Calendar) -> Calendar:
        if self.shift:
            return _with_shifts(calendar, [self.shift])
        longer = _with_shifts(calendar, _longer_days(calendar, self.overtime or _SHIFT_LENGTH))
        if self.overtime or longer.working_share > calendar.working_share:
            return longer
        # It already works around the clock on its working days, so add a shift on its days off.
        return _with_shifts(calendar, [Shift(start="06:00", end="14:00")])


def _with_shifts(calendar: Calendar, shifts: list[Shift]) -> Calendar:
    try:
        shifts = [*calendar.shifts, *shifts]
        return Calendar(name=calendar.name, shifts=tuple(shifts), holidays=calendar.holidays)
    except ValidationError as invalid:
        raise InputError(problems_of(invalid)).within(f"calendar {calendar.name!r}, ") from None


def _longer_days(calendar: Calendar, more: Minutes) -> list[Shift]:
    """Each day's last shift, lengthened by `more`, to at most 24 hours after the day's start."""
    longer = []
    for day in WEEKDAYS:
        if shifts := [each for each in calendar.shifts if day in (each.days or WEEKDAYS)]:
            last = max(shifts, key=lambda each: minute_of_day(each.start) + each.length)
            first = min(minute_of_day(each.start) for each in shifts)
            end = round(min(minute_of_day(last.start) + last.length + more, first + DAY) % DAY)
            longer.append(Shift(days=(day,), start=last.start, end=f"{end // 60:02}:{end % 60:02}"))
    return longer

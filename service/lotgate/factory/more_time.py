"""Overtime and extra shifts: a station's calendar with more working time in it."""

from typing import NamedTuple

from lotgate.factory.calendar import WEEKDAYS, Calendar, Shift, minute_of_day
from lotgate.factory.units import DAY, HOUR, Minutes

_A_SHIFT = 8 * HOUR


class MoreTime(NamedTuple):
    """With neither `overtime` nor `shift`, it is the usual extra shift."""

    station: str
    overtime: Minutes | None = None
    shift: Shift | None = None

    def added_to(self, calendar: Calendar) -> Calendar:
        if self.shift:
            return _with(calendar, [self.shift])
        longer = _with(calendar, _longer_days(calendar, self.overtime or _A_SHIFT))
        if self.overtime or longer.working_share > calendar.working_share:
            return longer
        # Its working days are full, so the shift is on the others.
        return _with(calendar, [Shift(start="06:00", end="14:00")])


def _with(calendar: Calendar, shifts: list[Shift]) -> Calendar:
    return Calendar(
        name=calendar.name, shifts=(*calendar.shifts, *shifts), holidays=calendar.holidays
    )


def _longer_days(calendar: Calendar, more: Minutes) -> list[Shift]:
    """Each day's last shift, going on for so much longer, but not into the next day's first."""
    longer = []
    for day in WEEKDAYS:
        if shifts := [each for each in calendar.shifts if day in (each.days or WEEKDAYS)]:
            last = max(shifts, key=lambda each: minute_of_day(each.start) + each.length)
            first = min(minute_of_day(each.start) for each in shifts)
            end = round(min(minute_of_day(last.start) + last.length + more, first + DAY) % DAY)
            longer.append(Shift(days=(day,), start=last.start, end=f"{end // 60:02}:{end % 60:02}"))
    return longer

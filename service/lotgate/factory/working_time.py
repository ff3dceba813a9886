"""A station's working time as arrays, for arithmetic on many times at once."""

import math
from functools import lru_cache
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from lotgate.factory.calendar import Calendar
from lotgate.factory.definition import Factory
from lotgate.factory.units import DAY, TICK, Minutes, Moment

Times: TypeAlias = NDArray[np.float64]
_BLOCK = 28 * DAY
"""Calendars are laid out in whole blocks, so that plan after plan finds them in the cache."""


class WorkingTime:
    """A calendar's working time from `start` to `end`, with none outside. Minutes from `now`."""

    def __init__(
        self, calendar: Calendar | None, zone: ZoneInfo, now: Moment, start: Minutes, end: Minutes
    ) -> None:
        stretches = np.array([[start, end]], dtype=float)
        if calendar:
            blocks = math.floor((now + start) / _BLOCK), math.ceil((now + end) / _BLOCK)
            stretches = (_stretches(calendar, zone, *blocks) - now).round(6)
            stretches = np.minimum(np.maximum(stretches, start), end)
            stretches = stretches[stretches[:, 0] < stretches[:, 1]]
        self.opens, self.closes = stretches.T
        self.edges = stretches.ravel()
        """When it opens and closes, in turn."""
        self._worked = np.concatenate(([0], (self.closes - self.opens).cumsum()))
        self._next_opens = np.concatenate((self.opens, [np.inf]))

    def worked(self, times: Times | float) -> Times:
        """The working time from the start until each time."""
        if not len(self.edges):
            return np.zeros(np.shape(times))
        return np.asarray(np.interp(times, self.edges, self._worked.repeat(2)[1:-1]))

    def after(self, times: Times, minutes: Times | Minutes) -> Times:
        """When work of this length is done, if it is ready at each time. Infinite: never."""
        total = self.worked(times) + minutes
        stretch = np.maximum(self._worked.searchsorted(total - TICK) - 1, 0)
        done = self._next_opens[stretch] + total - self._worked[stretch]
        return np.asarray(np.where(times < np.inf, np.maximum(done, times), np.inf))

    def next_open(self, times: Times) -> Times:
        """The first working moment from each time on. Infinite: there is none."""
        stretch = self.closes.searchsorted(times + TICK, "right")
        return np.asarray(np.maximum(times, self._next_opens[stretch]))

    def last_open(self, times: Times, margin: Minutes) -> Times:
        """Moves off-shift times back to `margin` before the last close, or to the first shift."""
        if len(self.edges):
            stretch = np.maximum(self.opens.searchsorted(times + TICK) - 1, 0)
            opens, closes = self.opens[stretch], self.closes[stretch]
            times = np.where(times < closes - TICK, times, np.maximum(closes - margin, opens))
        return self.next_open(times)


def worked_between(factory: Factory, station: str | None, start: Moment, end: Moment) -> Minutes:
    """The station's time on shift. 0 if `end` comes first."""
    minutes = max(end - start, 0.0)
    if station and (calendar := factory.calendar_of(factory.station(station))):
        return float(WorkingTime(calendar, factory.zone, start, 0, minutes).worked(minutes))
    return minutes


@lru_cache(maxsize=256)
def _stretches(calendar: Calendar, zone: ZoneInfo, first: int, stop: int) -> Times:
    return np.array(calendar.working(first * _BLOCK, stop * _BLOCK, zone), float).reshape(-1, 2)

"""When a lot may be released: at a round time, in its first station's shift, and not too soon."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from lotgate.arrays import Flags, Floats, Indices
from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes, Moment
from lotgate.factory.working_time import WorkingTime
from lotgate.planning.results.lots import Lots

Which: TypeAlias = Indices | Flags | slice
_ALL = slice(None)
_FINE_GRID = 1 / 32
"""The release grid for routes of a few minutes. It is exact in binary and in milliseconds."""


class ReleaseWindows:
    """Moves times to allowed ones. They are for all `lots`, or for those that `which` picks.

    Attributes:
        earliest: By lot, the end of the frozen window or when its material comes.
    """

    def __init__(
        self, factory: Factory, now: Moment, lots: Lots, frozen_until: Minutes, span: Minutes
    ) -> None:
        self.grid = 1.0 if max(factory.raw_lead_times.values()) >= 15 else _FINE_GRID
        self.earliest = np.maximum(lots.earliest, frozen_until)
        self._phase, self._span = now % self.grid, span
        firsts = [factory.calendar_at(product.route[0]) for product in factory.products]
        calendars = {each.name: each for each in firsts if each}
        self._shifts = [
            (
                np.array([each is calendar for each in firsts])[lots.product],
                WorkingTime(calendar, factory.zone, now, 0, span),
            )
            for calendar in calendars.values()
        ]

    def at_or_after(self, times: Floats, which: Which = _ALL) -> Floats:
        """Each time, put off to its `earliest` and then to the next shift if need be."""
        times = np.maximum(times, self.earliest[which])
        return self._in_shifts(which, times, WorkingTime.next_open)

    def near(self, times: Floats, which: Which = _ALL) -> Floats:
        """As `at_or_after`, for times that are first rounded down."""
        return self.at_or_after(self._rounded(times), which)

    def at_or_before(self, times: Floats, which: Which = _ALL) -> Floats:
        """Each time rounded down, or the end of the last shift, unless that is too early."""
        rounded = self._rounded(times)
        back = self._in_shifts(which, rounded, lambda shifts, t: shifts.last_open(t, self.grid))
        return self.at_or_after(back, which)

    def _rounded(self, times: Floats) -> Floats:
        steps = np.floor((np.minimum(times, self._span) + self._phase) / self.grid + 1e-4)
        return np.asarray((steps * self.grid - self._phase).round(6))

    def _in_shifts(
        self, which: Which, times: Floats, move: Callable[[WorkingTime, Floats], Floats]
    ) -> Floats:
        for lots, shifts in self._shifts:
            if (mine := lots[which]).any():
                times[mine] = move(shifts, times[mine])
        return times

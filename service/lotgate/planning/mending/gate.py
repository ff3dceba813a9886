"""When a lot may be released: at a round time, in its first station's shift, and not frozen out."""

from collections.abc import Callable

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes, Moment
from lotgate.factory.working_time import WorkingTime
from lotgate.solvers.protocol import Floats, Indices

_FINE_GRID = 1 / 32
"""For routes of a few minutes. It is exact both in binary and in milliseconds."""


class Gate:
    def __init__(self, factory: Factory, now: Moment, earliest: Minutes, span: Minutes) -> None:
        self.grid = 1.0 if max(factory.raw_lead_times.values()) >= 15 else _FINE_GRID
        self.earliest, self._phase, self._span = earliest, now % self.grid, span
        firsts = [factory.station(product.route[0].station) for product in factory.products]
        calendars = {each.calendar: factory.calendar_of(each) for each in firsts if each.calendar}
        self._shifts = [
            (
                np.array([each.calendar == name for each in firsts]),
                WorkingTime(calendar, factory.zone, now, 0, span),
            )
            for name, calendar in calendars.items()
        ]

    def at_or_after(self, product: Indices, times: Floats) -> Floats:
        """Each time, or the start of the next shift."""
        return self._in_shifts(product, np.maximum(times, self.earliest), WorkingTime.next_open)

    def near(self, product: Indices, times: Floats) -> Floats:
        """As `at_or_after`, for times that are first rounded down."""
        return self.at_or_after(product, self._rounded(times))

    def at_or_before(self, product: Indices, times: Floats) -> Floats:
        """Each time rounded down, or the end of the last shift, unless that is too early."""
        rounded = self._rounded(times)
        back = self._in_shifts(product, rounded, lambda shifts, t: shifts.last_open(t, self.grid))
        return self.at_or_after(product, back)

    def _rounded(self, times: Floats) -> Floats:
        steps = np.floor((np.minimum(times, self._span) + self._phase) / self.grid + 1e-4)
        return np.asarray((steps * self.grid - self._phase).round(6))

    def _in_shifts(
        self, product: Indices, times: Floats, move: Callable[[WorkingTime, Floats], Floats]
    ) -> Floats:
        for products, shifts in self._shifts:
            if (mine := products[product]).any():
                times[mine] = move(shifts, times[mine])
        return times

"""Looks for cheaper release times. A change is kept only if the played cost falls."""

import math

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import Minutes
from lotgate.planning.mending.candidates import Candidates
from lotgate.planning.mending.moves import Moves
from lotgate.planning.mending.pricing import Priced, Pricer

_DAMPING = (1.0, 1.0, 0.7, 0.7, 0.5, 0.5)
"""The share of their lateness by which lots move in each round of settling."""


class Search:
    """A local search from the times `first`. No lot is released after its `latest` time.

    Attributes:
        best: The cheapest times so far.
        on_time_only: Whether times that make an order late are refused, however cheap.
    """

    def __init__(
        self, pricer: Pricer, candidates: Candidates, first: Floats, latest: Floats | None = None
    ) -> None:
        self._pricer, self._lots, self._latest = pricer, pricer.twin.lots, latest
        self._windows, self._movable = candidates.windows, candidates.movable
        self.on_time_only = False
        self.best = self.price(first)

    @property
    def spent(self) -> int:
        """The twin's events played so far."""
        return self._pricer.events

    def price(self, times: Floats) -> Priced:
        return self._pricer(self._in_turn(times))

    def offer(self, times: Floats) -> Priced:
        priced = self.price(times)
        self._keep_if_better(priced)
        return priced

    def _in_turn(self, times: Floats) -> Floats:
        times = self._lots.in_turn(times)
        return times if self._latest is None else np.minimum(times, self._latest)

    def _keep_if_better(self, priced: Priced | None) -> bool:
        if priced is None or (self.on_time_only and priced.late):
            return False
        if priced.cost >= self.best.cost - 1e-9 * (abs(self.best.cost) + 1):
            return False
        self.best = priced
        return True

    def shift_by_lateness(self, priced: Priced, budget: float) -> None:
        """Moves all lots by their simulated lateness, again and again, and at least once."""
        for damping in _DAMPING:
            times = self._moved(priced.times, self._shifts(priced) * damping)
            if np.array_equal(times, priced.times):
                return
            priced = self.offer(times)
            if self.spent >= budget:
                return

    def make_on_time(self, all_at_once: Priced) -> None:
        """Moves the best times toward these, which are on time, until they are on time too."""
        priced = self.best
        for turn in range(24):
            if not priced.late:
                break
            shift = np.maximum(self._shifts(priced), 0)
            if turn >= 4:  # What holds the late lots up must be in front of them.
                shift = np.maximum(shift, (shift.max() + self._windows.grid) * 1.5 ** (turn - 6))
            priced = self.price(self._moved(priced.times, shift))
        self.best = all_at_once if priced.late or all_at_once.cost < priced.cost else priced
        self.on_time_only = True

    def improve(self, moves: Moves, budget: float, focus: Minutes, patience: int) -> None:
        """Tries single moves until the budget is spent, or `patience` of them fail in a row."""
        exact, failures = not self._pricer.widths.any(), 0
        lateness = self._pricer.lateness(self.best) if exact else None
        while self.spent < budget and failures < patience:
            times = moves.draw(self.best.times, lateness, focus)
            failures += 1
            if times is None:
                continue
            if self._keep_if_better(self._pricer.against(self._in_turn(times), self.best)):
                failures, lateness = 0, self._pricer.lateness(self.best) if exact else None

    def least_late(self, moves: Moves, start: Priced, budget: float, patience: int) -> Priced:
        """Tries single moves from `start` for less lateness, at any cost. `best` stays as it is."""
        failures = 0
        while start.late and self.spent < budget and failures < patience:
            failures += 1
            times = moves.draw(start.times, self._pricer.lateness(start), math.inf)
            if times is not None:
                priced = self.price(times)
                if priced.late < start.late:
                    failures = 0
                start = min(priced, start, key=lambda each: each.late)
        return start

    def _shifts(self, priced: Priced) -> Floats:
        return self._pricer.order_lateness(priced, self._movable)

    def _moved(self, times: Floats, sooner: Floats) -> Floats:
        times, windows = times.copy(), self._windows
        for which, snap in ((sooner > 0, windows.at_or_before), (sooner < 0, windows.near)):
            which = which & self._movable
            times[which] = snap(times[which] - sooner[which], which)
        return times

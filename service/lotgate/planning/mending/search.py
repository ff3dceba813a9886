"""Looks for cheaper release times. A change is kept only if the played cost falls."""

import math

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.planning.mending.gate import Gate
from lotgate.planning.mending.judge import Judge, Verdict
from lotgate.planning.mending.moves import Moves
from lotgate.solvers.protocol import Flags, Floats

_DAMPING = (1.0, 1.0, 0.7, 0.7, 0.5, 0.5)
"""The share of their lateness by which lots move in each round of settling."""


class Search:
    """Attributes:
    best: The cheapest times so far.
    on_time_only: Whether times that make an order late are refused, however cheap.
    """

    def __init__(
        self, judge: Judge, gate: Gate, movable: Flags, first: Floats, latest: Floats | None = None
    ) -> None:
        """No lot is released after its `latest` time."""
        self._latest = latest
        self._judge, self._gate, self._movable = judge, gate, movable
        self._lots = judge.stage.lots
        self.on_time_only = False
        self.best = self.judged(first)

    @property
    def spent(self) -> int:
        """In the twin's events."""
        return self._judge.events

    def judged(self, times: Floats) -> Verdict:
        return self._judge(self._in_turn(times))

    def offer(self, times: Floats) -> Verdict:
        verdict = self.judged(times)
        self._keep_if_better(verdict)
        return verdict

    def _in_turn(self, times: Floats) -> Floats:
        times = self._lots.in_turn(times)
        return times if self._latest is None else np.minimum(times, self._latest)

    def _keep_if_better(self, verdict: Verdict | None) -> bool:
        if verdict is None or (self.on_time_only and verdict.late):
            return False
        if verdict.cost >= self.best.cost - 1e-9 * (abs(self.best.cost) + 1):
            return False
        self.best = verdict
        return True

    def settle(self, verdict: Verdict, budget: float) -> None:
        """Moves all lots by their simulated lateness, again and again, and at least once."""
        for damping in _DAMPING:
            times = self._moved(verdict.times, self._shifts(verdict) * damping)
            if np.array_equal(times, verdict.times):
                return
            verdict = self.offer(times)
            if self.spent >= budget:
                return

    def make_on_time(self, all_at_once: Verdict) -> None:
        """Moves the best times toward these, which are on time, until they are on time too."""
        verdict = self.best
        for turn in range(24):
            if not verdict.late:
                break
            shift = np.maximum(self._shifts(verdict), 0)
            if turn >= 4:  # What holds the late lots up must be in front of them.
                shift = np.maximum(shift, (shift.max() + self._gate.grid) * 1.5 ** (turn - 6))
            verdict = self.judged(self._moved(verdict.times, shift))
        self.best = all_at_once if verdict.late or all_at_once.cost < verdict.cost else verdict
        self.on_time_only = True

    def improve(self, moves: Moves, budget: float, focus: Minutes, patience: int) -> None:
        """Tries single moves until the budget is spent, or `patience` of them fail in a row."""
        exact, failures = not self._judge.widths.any(), 0
        lateness = self._judge.lateness(self.best) if exact else None
        while self._judge.events < budget and failures < patience:
            times = moves.draw(self.best.times, lateness, focus)
            failures += 1
            if times is None:
                continue
            if self._keep_if_better(self._judge.against(self._in_turn(times), self.best)):
                failures, lateness = 0, self._judge.lateness(self.best) if exact else None

    def seek_on_time(self, moves: Moves, start: Verdict, budget: float, patience: int) -> None:
        """Tries single moves for less lateness at any cost. It counts only if none is left."""
        failures = 0
        while start.late and self.spent < budget and failures < patience:
            failures += 1
            if (
                times := moves.draw(start.times, self._judge.lateness(start), math.inf)
            ) is not None:
                verdict = self.judged(times)
                failures *= verdict.late >= start.late
                start = min(verdict, start, key=lambda each: each.late)
        if not start.late:
            self.best, self.on_time_only = start, True

    def _shifts(self, verdict: Verdict) -> Floats:
        return self._judge.order_lateness(verdict, self._movable)

    def _moved(self, times: Floats, sooner: Floats) -> Floats:
        times = times.copy()
        for which, snap in ((sooner > 0, self._gate.at_or_before), (sooner < 0, self._gate.near)):
            which = which & self._movable
            times[which] = snap(times[which] - sooner[which], which)
        return times

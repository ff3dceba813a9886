"""Mends the releases of a factory that affords only a few plays, by changing their pace.

A busy line makes up a gap in its starts very slowly, and a burst only sends a wave through its
queues. So each product's lots keep their lead over their due times, and that changes gradually.
"""

import numpy as np

from lotgate.factory.units import DAY, TICK
from lotgate.planning.mending.draft import Draft
from lotgate.planning.mending.judge import Judge, Verdict
from lotgate.planning.mending.parameters import MENDING
from lotgate.planning.mending.starts import at_last_lead
from lotgate.solvers.protocol import Floats

_WEEK = 7 * DAY
_QUEUES_GIVE = 1.2
"""In widths of the smoothing: a hold-back is tried even if lots are so much later than they should
be. Most of it often comes out of the queues, and not out of the lots' margin."""
_LEAST_MOVE = 1.5
"""In those widths. The effect of less would be lost in the worlds' noise."""


class Pacing:
    """Attributes:
    best: The cheapest times so far.
    """

    def __init__(self, judge: Judge, draft: Draft, first_plan: bool) -> None:
        self._judge, self._draft, self._lots = judge, draft, draft.lots
        self._judged = draft.lots.due <= judge.stage.reach + TICK
        judge.count_only(self._judged)  # The others' lateness is not seen either.
        self.best = self._played(
            np.minimum(draft.last, self._unbroken()) if first_plan else draft.last
        )

    def _unbroken(self) -> Floats:
        """Products that are under way start their next lot now, and go on at the pace of demand."""
        lots = self._lots
        with np.errstate(invalid="ignore"):  # Lots that no order needs.
            wanted = lots.due - lots.ahead
            times = wanted - wanted[lots.product.searchsorted(lots.product)]
        under_way = self._draft.movable & (self._judge.stage.on_floor[lots.product] > 0)
        return self._draft.gate.near(lots.product, np.where(under_way, times, np.inf))

    def offer(self, times: Floats) -> bool:
        """Lots are held back only if that is cheaper in every world."""
        verdict = self._played(times)
        gains = self.best.costs - verdict.costs
        holds_back = (verdict.times > self.best.times)[self._judged].any()
        if kept := bool((gains.min() if holds_back else gains.mean()) > 0):
            self.best = verdict
        return kept

    def settle(self, rounds: int) -> None:
        """Moves lots by their played lateness: gradually, and at once if that is too slow."""
        for _ in range(rounds):
            times, sooner = self.best.times, self._shifts()
            most = MENDING.ramp * np.maximum(times, 0)
            gradual = np.clip(sooner, -most, most)
            moved = bool(gradual.any()) and self.offer(times - gradual)
            widths = self._judge.widths[self._lots.product]
            if (sooner - gradual > 2 * _LEAST_MOVE * widths + TICK).any():
                moved |= self.offer(times - np.maximum(sooner, 0))
            if not moved:
                return

    def _shifts(self) -> Floats:
        """By lot: how much sooner to start it, for the worst week of its product from then on.

        A line that is late in one week must get ahead in those before.
        """
        product, movable = self._lots.product, self._draft.movable
        week = (np.clip(self.best.times, 0, self._judge.stage.reach) // _WEEK).astype(int)
        late, lots = np.zeros((2, product.max() + 1, week.max() + 1))
        np.add.at(late, (product, week), self._judge.order_lateness(self.best, movable))
        np.add.at(lots, (product, week), movable)
        late = np.where(lots > 0, late / np.maximum(lots, 1), -np.inf)
        worst = np.maximum.accumulate(late[:, ::-1], axis=1)[:, ::-1][product, week]
        worst, widths = np.nan_to_num(worst, neginf=0), self._judge.widths[product]
        least = _LEAST_MOVE * widths
        later = worst < _QUEUES_GIVE * widths
        shifts = np.where(later, np.minimum(worst, -least), np.maximum(worst, least))
        return np.asarray(shifts * movable)

    def _played(self, times: Floats) -> Verdict:
        """Lots for orders beyond the play's reach keep the lead of the last within it."""
        lots, draft = self._lots, self._draft
        following = at_last_lead(lots, np.where(self._judged, times, np.nan))
        times = np.where(np.isfinite(following), following, draft.last)
        free = draft.movable | (~self._judged & (draft.last > draft.gate.earliest))
        times = np.where(free, draft.gate.near(lots.product, times), draft.last)
        return self._judge(times[np.lexsort((times, lots.product))])

"""The latest plan's targets for one product, which the floor applies by itself between plans."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from lotgate.factory.units import Minutes


class StepTargets(NamedTuple):
    """Due times, in minutes after `made_at`, with the total of lots that are due by each."""

    due: Sequence[Minutes] = ()
    lots_by_then: Sequence[int] = ()
    lead: Sequence[Minutes] = ()
    """By step: how long before it is due a lot should start the step. Empty: no plan yet."""
    setup_weight: float = 0.0
    time_weight: float = 0.0
    made_at: Minutes = 0.0
    """The plan's time on the fab's clock."""

    def rank(
        self, step: int, ahead: int, own_due: Minutes | None, setup_time: Minutes, time: Minutes
    ) -> Minutes:
        """When a lot should start the step, plus penalties for its setup and processing time.

        A lot without `own_due` is for the first due time that the lots `ahead` of it do not cover.
        """
        due, lots_by_then, lead, setup_weight, time_weight, made_at = self
        row = bisect_right(lots_by_then, ahead)
        if not lead or (own_due is None and row == len(due)):
            return math.inf
        wanted = due[row] if own_due is None else own_due - made_at
        return wanted - lead[step] + setup_weight * setup_time + time_weight * time

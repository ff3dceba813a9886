"""The latest plan's targets for one product, which the floor applies by itself between plans."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from lotgate.factory.units import Minutes


class StepTargets(NamedTuple):
    """Times count from the plan's. Without a plan no lot has a target."""

    due: Sequence[Minutes] = ()
    lots_by_then: Sequence[int] = ()
    lead: Sequence[Minutes] = ()
    """By step."""
    setup_weight: float = 0.0
    time_weight: float = 0.0
    made_at: Minutes = 0.0
    """The plan's time on the fab's clock."""

    def weighed(
        self, step: int, ahead: int, own_due: Minutes | None, setup_time: Minutes, time: Minutes
    ) -> Minutes:
        """A lot's target, with what counts against it.

        Without a due time of its own, it is the lot after all that is `ahead`.
        """
        due, lots_by_then, lead, setup_weight, time_weight, made_at = self
        row = bisect_right(lots_by_then, ahead)
        if not lead or (own_due is None and row == len(due)):
            return math.inf
        wanted = due[row] if own_due is None else own_due - made_at
        return wanted - lead[step] + setup_weight * setup_time + time_weight * time

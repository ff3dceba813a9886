"""The latest plan's targets for one product, which the floor applies by itself between plans."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from lotgate.factory.units import Minutes


class Targets(NamedTuple):
    """Times count from the plan's. Without a plan no lot has a target."""

    due: Sequence[Minutes] = ()
    lots_by_then: Sequence[int] = ()
    lead: Sequence[Minutes] = ()
    """By step."""
    setup_weight: float = 0.0
    time_weight: float = 0.0

    def weighed(self, step: int, ahead: int, setup_time: Minutes, time: Minutes) -> Minutes:
        """The target of the lot after those that are `ahead`, with what counts against it."""
        due, lots_by_then, lead, setup_weight, time_weight = self
        row = bisect_right(lots_by_then, ahead)
        if row == len(due):
            return math.inf
        return due[row] - lead[step] + setup_weight * setup_time + time_weight * time

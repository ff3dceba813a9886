"""Keeps a floor that is behind fed with lots.

The LP sees no use in a queue, so when it is behind it starts each lot only as a machine comes free
for it. Every failure upstream then starves the bottleneck, and that output is lost for good. Lots
that are wanted already are therefore held back only as far as the twin shows that to be free.
"""

import math

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.planning.mending.draft import Draft
from lotgate.planning.mending.judge import Judge
from lotgate.planning.mending.parameters import MENDING
from lotgate.solvers.protocol import Floats

_FIRST_STEP, _STEPS = 0.125, 8
"""In flow times: how much sooner lots are tried at first. Each further step doubles it."""


def is_behind(draft: Draft, flow: Minutes) -> bool:
    """Whether the LP holds back a lot that is wanted soon, by much of a flow time."""
    held = (draft.proposed - draft.unhindered)[draft.movable & (draft.unhindered < flow)]
    return bool(held.max(initial=0) > MENDING.behind * flow)


def fed(judge: Judge, draft: Draft, flow: Minutes) -> Floats:
    """The LP's releases, sooner by steps for as long as that clearly lowers the played cost."""
    best = judge(draft.proposed)
    soonest = np.where(draft.movable, np.minimum(draft.unhindered, draft.proposed), draft.proposed)
    for step in range(_STEPS):
        sooner = draft.gate.near(draft.lots.product, draft.proposed - _FIRST_STEP * 2**step * flow)
        verdict = judge(np.clip(sooner, soonest, draft.proposed))
        gains = best.costs - verdict.costs
        if gains.mean() <= MENDING.evidence * gains.std() / math.sqrt(len(gains)):
            break
        best = verdict
    return best.times

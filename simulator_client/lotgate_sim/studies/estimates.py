"""Means, paired differences and ratios, each with the half-width of its 95% interval."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple


class Estimate(NamedTuple):
    mean: float
    margin: float | None
    """None with a single sample."""

    def text(self, decimals: int = 2, scale: float = 1.0, sign: str = "") -> str:
        mean = f"{self.mean * scale:{sign},.{decimals}f}"
        return mean if self.margin is None else f"{mean} ± {self.margin * scale:,.{decimals}f}"


def mean_of(samples: Sequence[float]) -> Estimate:
    from scipy.special import stdtrit  # Slow to import, and no worker needs it.

    count = len(samples)
    if count < 2:
        return Estimate(samples[0], None)
    t = float(stdtrit(count - 1, 0.975))
    return Estimate(fmean(samples), t * stdev(samples) / math.sqrt(count))


def difference(samples: Sequence[float], baseline: Sequence[float]) -> Estimate:
    return mean_of([a - b for a, b in zip(samples, baseline, strict=True)])


def ratio(samples: Sequence[float], baseline: Sequence[float]) -> Estimate | None:
    """The ratio of the means, with a paired interval by the delta method. None over a zero."""
    base = fmean(baseline)
    if not base:
        return None
    value = fmean(samples) / base
    margin = difference(samples, [value * each for each in baseline]).margin
    return Estimate(value, None if margin is None else margin / base)

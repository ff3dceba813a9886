"""The paper's two tests, on the block means of each policy."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, variance
from string import ascii_lowercase

Samples = Mapping[str, Sequence[float]]
ALPHA = 0.05


def bartlett(samples: Samples) -> float:
    """The p-value of equal variances."""
    from scipy import stats  # Slow to import.

    if not all(variance(each) for each in samples.values()):
        return float(not any(variance(each) for each in samples.values()))
    return float(stats.bartlett(*samples.values()).pvalue)


def newman_keuls(samples: Samples) -> dict[str, str]:
    """The names in order of their means, with letters. Those that share one do not differ.

    All samples have the same size.
    """
    from scipy import stats

    means = {name: fmean(each) for name, each in samples.items()}
    names = sorted(means, key=means.__getitem__)
    size = len(samples[names[0]])
    error = math.sqrt(fmean(map(variance, samples.values())) / size)
    p_value, freedom = stats.studentized_range.sf, len(names) * (size - 1)
    alike: list[range] = []
    for width in range(len(names), 0, -1):
        for first in range(len(names) - width + 1):
            span = range(first, first + width)
            if any(span[0] in wider and span[-1] in wider for wider in alike):
                continue
            gap = means[names[span[-1]]] - means[names[first]]
            if not gap or (error and p_value(gap / error, width, freedom) > ALPHA):
                alike.append(span)
    lettered = list(zip(ascii_lowercase, sorted(alike, key=min), strict=False))
    return {
        name: "".join(letter for letter, span in lettered if place in span)
        for place, name in enumerate(names)
    }

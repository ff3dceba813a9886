"""Array types, and short forms of what NumPy does slowly on a plan's many small arrays."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]


def totals(values: Floats) -> Floats:
    """The running sums, with a 0 in front."""
    sums = np.zeros(len(values) + 1)
    values.cumsum(out=sums[1:])
    return sums


def increments(sums: Floats) -> Floats:
    """The first value, and then the differences: the inverse of `cumsum`."""
    steps = sums.astype(float)
    steps[1:] -= sums[:-1]
    return steps


def running(group: Indices, values: Floats | Indices) -> Floats:
    """For each row: the sum of its group's values, up to and including its own."""
    rank = group.argsort(kind="stable")
    sums, ordered, result = totals(values[rank].astype(float)), group[rank], np.empty(len(rank))
    result[rank] = sums[1:] - sums[ordered.searchsorted(ordered)]
    return result


def counted_out(counts: Indices) -> tuple[Indices, Indices]:
    """Repeats each row's index `counts` times, and numbers each row's copies from 0."""
    row = np.arange(len(counts)).repeat(counts)
    return row, np.arange(len(row)) - (counts.cumsum() - counts)[row]

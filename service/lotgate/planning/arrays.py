"""Short forms of what NumPy does slowly on small arrays, of which a plan handles thousands."""

import numpy as np

from lotgate.solvers.protocol import Floats, Indices


def totals(values: Floats) -> Floats:
    """0, and then the running sums."""
    sums = np.zeros(len(values) + 1)
    values.cumsum(out=sums[1:])
    return sums


def increments(sums: Floats) -> Floats:
    """The first value, and then the differences."""
    steps = sums.astype(float)
    steps[1:] -= sums[:-1]
    return steps


def running(group: Indices, values: Floats | Indices) -> Floats:
    """For each row: the sum of its group's values, up to and with its own."""
    rank = group.argsort(kind="stable")
    sums, ordered, result = totals(values[rank].astype(float)), group[rank], np.empty(len(rank))
    result[rank] = sums[1:] - sums[ordered.searchsorted(ordered)]
    return result

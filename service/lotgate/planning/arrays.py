"""Short forms of what NumPy does slowly on small arrays, of which a plan handles thousands."""

import numpy as np

from lotgate.solvers.protocol import Floats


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

"""Domain (3.3.3 in the paper): starts are not negative, and under PSTPT they are whole.

s_i(t) >= 0 and integer;  s_1(t) = 0 within the frozen window, which is ours
"""

import numpy as np

from lotgate.arrays import Indices
from lotgate.factory.units import TICK
from lotgate.planning.model.builder import ValuesBuilder
from lotgate.planning.model.variables import Starts
from lotgate.planning.policies.terms import PolicyTerms


def integer_columns(starts: Starts) -> Indices:
    return np.arange(len(starts.times) * starts.layout.formulation.whole_starts)


def close_frozen_window(values: ValuesBuilder, starts: Starts, terms: PolicyTerms) -> None:
    if not terms.frozen_until:
        return
    layout = starts.layout
    for route, columns, safety in zip(layout.routes, starts.columns, terms.safety, strict=True):
        times = route.stages[0].times + layout.release_spread - safety.head_start
        values.upper[columns[0][times < terms.frozen_until - TICK]] = 0

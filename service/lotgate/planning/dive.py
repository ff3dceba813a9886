"""From a fractional LP solution to whole starts, by bounding starts and re-solving that same LP."""

import time

import numpy as np

from lotgate.planning.model import Model
from lotgate.solvers.protocol import Limits, Solution, Solver

_WHOLE = 1e-6


def dive(
    model: Model,
    solver: Solver,
    limits: Limits,
    solution: Solution,
    good_enough: float,
    deadline: float,
) -> Solution | None:
    times = model.start_times
    while True:
        starts = solution.values[: len(times)]
        fractional = np.flatnonzero(np.abs(starts - starts.round()) > _WHOLE)
        if not len(fractional):
            return solution
        if (seconds := deadline - time.perf_counter()) <= 0:
            return None
        column = fractional[[np.argmin(times[fractional])]]
        value = starts[column].round()
        solver.bound(column, value, value)
        found = solver.solve_lp(seconds)
        if found is None:
            solver.bound(column, value - 1, value - 1)
            found = solver.solve_lp(seconds)
        if found is None:
            return None
        solution = found

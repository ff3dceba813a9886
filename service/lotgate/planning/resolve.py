"""The re-solve: the LP from its last basis, then a dive, and the MIP only if the gap is missed."""

import time
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.planning.dive import dive
from lotgate.planning.model import Model
from lotgate.planning.plan import Method, Status
from lotgate.solvers.protocol import Floats, Goal, Limits, Solution, Solver, SolverError

_NODES = 100
"""A search for a positive gap ends here, so that its result does not depend on the machine."""
_UNLIMITED = 2**31 - 1


class Outcome(NamedTuple):
    values: Floats
    method: Method
    status: Status
    objective: float
    lp_bound: float
    gap: float
    iterations: int
    seconds: float


def relaxation(solver: Solver, limits: Limits, seconds: float) -> Solution:
    solver.load(limits)
    solution = solver.solve_lp(seconds)
    if solution is None:
        raise SolverError("the solver calls the model infeasible, though lateness is allowed")
    return solution


def resolve(
    model: Model, solver: Solver, limits: Limits, gap: float | None, time_limit: Minutes
) -> Outcome:
    """With a `gap`, every start is whole. Without, this is the LP alone."""
    began, iterations = time.perf_counter(), solver.iterations
    deadline = began + 60 * time_limit
    best = relaxed = relaxation(solver, limits, 60 * time_limit)
    bound = max(relaxed.objective, 0.0)
    method: Method = "rounded"
    status: Status = "relaxed"
    if gap is not None:
        noise = 1e-6 * model.factory.costs.holding * model.end
        good_enough = bound * (1 + gap) + noise
        dived = dive(model, solver, limits, relaxed, good_enough, deadline)
        method = "lp" if dived is relaxed else "dive"
        if dived is None or dived.objective > good_enough:
            seconds = max(deadline - time.perf_counter(), 0.0)
            goal = Goal(good_enough, gap / (1 + gap), _NODES if gap else _UNLIMITED, seconds)
            found = solver.solve_mip(None if dived is None else dived.values, goal)
            if found and (dived is None or found.objective < dived.objective - noise):
                dived, method = found, "mip"
        if dived is None:
            raise SolverError("no plan in whole lots was found within planning.time_limit")
        best = Solution(
            np.where(model.program.integer, dived.values.round(), dived.values), dived.objective
        )
        status = "within_gap" if best.objective <= good_enough else "gap_missed"
    objective = max(best.objective, bound)
    floor = model.factory.costs.holding
    return Outcome(
        best.values,
        method,
        status,
        objective,
        bound,
        (objective - bound) / max(bound, floor),
        solver.iterations - iterations,
        time.perf_counter() - began,
    )

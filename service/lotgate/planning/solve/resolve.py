"""The re-solve: the LP from its last basis, then a dive, and the MIP only if the gap is missed."""

import time
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.planning.model.model import Model
from lotgate.planning.plan import Method, Status
from lotgate.planning.solve.dive import Dive
from lotgate.planning.solve.rounding import Rounding
from lotgate.solvers.protocol import Floats, Goal, RightHandSides, Solution, Solver, SolverError

_NODES = 100
"""A search for a positive gap ends here, so that its result does not depend on the computer."""
_UNLIMITED = 2**31 - 1


class SolverResult(NamedTuple):
    values: Floats
    method: Method
    status: Status
    objective: float
    lp_bound: float
    gap: float
    iterations: int
    seconds: float


def relaxation(solver: Solver, sides: RightHandSides, time_limit: Minutes) -> Solution:
    solver.load(sides)
    solution = solver.solve_lp(60 * time_limit)
    if solution is None:
        raise SolverError("the solver calls the model infeasible, though lateness is allowed")
    return solution


def resolve(
    model: Model,
    solver: Solver,
    rounding: Rounding | None,
    sides: RightHandSides,
    gap: float | None,
    time_limit: Minutes,
) -> SolverResult:
    """With a `gap`, every start is whole. Without, this is the LP alone."""
    began, iterations = time.perf_counter(), solver.iterations
    best = relaxation(solver, sides, time_limit)
    bound, holding = max(best.objective, 0.0), model.factory.costs.holding
    method: Method = "rounded"
    status: Status = "relaxed"
    if gap is not None:
        good_enough = bound * (1 + gap) + 1e-6 * holding * model.layout.end
        deadline = began + 60 * time_limit
        dived = Dive(model, solver, rounding, sides, deadline).run(best, good_enough)
        method = "lp" if dived is best else "dive"
        best = _within_gap(model, solver, dived, gap, good_enough, deadline)
        method = method if dived and best.objective == dived.objective else "mip"
        status = "within_gap" if best.objective <= good_enough else "gap_missed"
    objective = max(best.objective, bound)
    found_gap = (objective - bound) / max(bound, holding)  # A bound of 0 counts as one lot-minute.
    spent = solver.iterations - iterations, time.perf_counter() - began
    return SolverResult(best.values, method, status, objective, bound, found_gap, *spent)


def _within_gap(
    model: Model,
    solver: Solver,
    best: Solution | None,
    gap: float,
    good_enough: float,
    deadline: float,
) -> Solution:
    """The dive's solution, or the MIP's if that is needed and better."""
    if best is None or best.objective > good_enough:
        seconds = max(deadline - time.perf_counter(), 0.0)
        goal = Goal(good_enough, gap / (1 + gap), _NODES if gap else _UNLIMITED, seconds)
        found = solver.solve_mip(None if best is None else best.values, goal)
        if found and (best is None or found.objective < best.objective * (1 - 1e-9)):
            best = found
    if best is None:
        raise SolverError("no plan in whole lots was found within planning.time_limit")
    return best._replace(values=np.where(model.program.integer, best.values.round(), best.values))

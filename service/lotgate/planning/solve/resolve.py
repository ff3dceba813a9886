"""The re-solve: the LP from its last basis, then a dive, and the MIP only if the gap is missed."""

import time
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import Minutes
from lotgate.planning.model.model import Model
from lotgate.planning.plan import Method, Status
from lotgate.planning.solve.dive import Dive
from lotgate.planning.solve.rounding import Rounding
from lotgate.solvers.protocol import Goal, RightHandSides, Solution, Solver, SolverError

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
    """Solves for these right-hand sides: in whole starts within `gap`, or if None as an LP."""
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
        if dived is None or dived.objective > good_enough:
            seconds = max(deadline - time.perf_counter(), 0.0)
            goal = Goal(good_enough, gap / (1 + gap), _NODES if gap else _UNLIMITED, seconds)
            best = _better_of_mip_and_dive(solver, dived, goal)
        else:
            best = dived
        whole = np.where(model.program.integer, best.values.round(), best.values)
        best = best._replace(values=whole)
        method = method if dived and best.objective == dived.objective else "mip"
        status = "within_gap" if best.objective <= good_enough else "gap_missed"
    objective = max(best.objective, bound)
    found_gap = (objective - bound) / max(bound, holding)  # A bound of 0 counts as one lot-minute.
    spent = solver.iterations - iterations, time.perf_counter() - began
    return SolverResult(best.values, method, status, objective, bound, found_gap, *spent)


def _better_of_mip_and_dive(solver: Solver, dived: Solution | None, goal: Goal) -> Solution:
    found = solver.solve_mip(None if dived is None else dived.values, goal)
    if found and (dived is None or found.objective < dived.objective * (1 - 1e-9)):
        return found
    if dived is None:
        raise SolverError("no plan in whole lots was found within planning.time_limit")
    return dived

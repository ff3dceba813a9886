"""The rival: a planner built afresh for one state."""

from contextlib import closing

from lotgate.planning.memory import Memory
from lotgate.planning.model.instance import instance_of
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.solvers.protocol import Goal


def plan_afresh(factory, state, solver, lp_bound):
    """Under `pstpt` it solves the MIP to the same gap, and is told the LP's bound for free."""
    with closing(Planner(factory, opener(solver))) as planner:
        if factory.planning.policy != "pstpt":
            planner.plan(state, Memory())
            return
        scope, terms, _ = planner.prepare(state, Memory())
        planner.warm.solver.load(instance_of(planner.warm.model, scope.facts, terms).sides)
        gap = factory.planning.gap
        goal = Goal((1 + gap) * lp_bound, gap / (1 + gap), nodes=2**31 - 1, seconds=60)
        planner.warm.solver.solve_mip(None, goal)

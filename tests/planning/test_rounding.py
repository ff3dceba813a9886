"""Whole starts from a fractional solution, on the paper's fab."""

from contextlib import closing
from random import Random

import numpy as np
import pytest

from lotgate.planning.memory import Memory
from lotgate.planning.model.instance import instance_of
from lotgate.planning.planner import Planner
from lotgate.planning.solve.resolve import relaxation
from lotgate.planning.solve.rounding import Rounding
from lotgate.solvers.opening import opener
from lotgate_sim.paper.cases import paper_factory
from tests.planning.support import order, snapshot, state_of


def test_the_solver_confirms_that_rounded_starts_are_feasible_at_that_cost(solver):
    fab = paper_factory().with_planning(policy="pstpt", period=47, horizon=60 * 47)
    random, gaps = Random(1), []
    with closing(Planner(fab, opener(solver))) as planner:
        model, lp = planner.warm.model, planner.warm.solver
        columns = np.arange(len(model.starts.times))
        for _ in range(12):
            scope, terms, _ = planner.prepare(random_state(fab, random), Memory())
            sides = instance_of(model, scope.facts, terms).sides
            relaxed = relaxation(lp, sides, 1)
            if np.abs(relaxed.values - relaxed.values.round()).max() > 0.1:
                rounded = Rounding(model)(sides, relaxed.values)
                assert (rounded.values % 1 == 0).all()
                lp.bound(columns, rounded.values[columns], rounded.values[columns])
                assert lp.solve_lp(60).objective == pytest.approx(rounded.objective)
                gaps.append(rounded.objective / relaxed.objective - 1)
    assert len(gaps) >= 4 and np.median(gaps) < 0.05


def random_state(fab, random):
    places = [(each.name, step.step) for each in fab.products for step in each.route]
    floor = snapshot(*((f"L{n}", *random.choice(places)) for n in range(5)))
    dues = [random.uniform(-100, 100) for _ in fab.products]
    orders = [order(x, dues[n], 1, x, every=47 * (n + 1)) for n, x in enumerate(("i1", "i2"))]
    return state_of(fab, floor, *orders)

import numpy as np
import pytest
from scipy.sparse import csc_array, eye_array

from lotgate.solvers.opening import opener
from lotgate.solvers.protocol import Goal, LicenceError, Program, RightHandSides, SolverError

# Maximise 3x + 2y with 2x + 2y <= rhs.
PROGRAM = Program(
    csc_array([[2.0, 2.0]]), np.array([-3.0, -2.0]), np.array([False]), np.array([True, True])
)
EXACT = Goal(-np.inf, 0.0, 1000, 10.0)


def sides(rhs, upper=(np.inf, np.inf)):
    return RightHandSides(np.array([float(rhs)]), np.array(upper, dtype=float), 100.0)


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    opened = opener(request.param)(PROGRAM)
    yield opened
    opened.close()


def test_the_lp_its_duals_and_the_mip(solver):
    solver.load(sides(5))
    assert solver.solve_lp(10).objective == pytest.approx(100 - 7.5)
    assert solver.duals() == pytest.approx([-1.5])
    assert solver.solve_mip(np.array([0.0, 1.0]), EXACT).values == pytest.approx([2, 0])
    solver.load(sides(5, upper=(1, np.inf)))
    assert solver.solve_lp(10).values == pytest.approx([1, 1.5])


def test_bounds_of_a_dive_reach_neither_the_mip_nor_the_next_solve(solver):
    solver.load(sides(5))
    solver.solve_lp(10)
    solver.bound(np.array([1]), np.array([3.0]), np.array([3.0]))
    assert solver.solve_lp(10) is None
    assert solver.solve_mip(None, EXACT).objective == pytest.approx(100 - 6)
    solver.load(sides(5))
    assert solver.solve_lp(10).values == pytest.approx([2.5, 0])


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_a_timeout_gives_no_solution_rather_than_zeros(name):
    rng = np.random.default_rng(0)
    matrix = csc_array(rng.integers(1, 99, (40, 150)).astype(float))
    hard = opener(name)(Program(matrix, -rng.random(150), np.ones(40, bool), np.ones(150, bool)))
    hard.load(RightHandSides(matrix @ rng.integers(0, 2, 150), np.ones(150), 0.0))
    with pytest.raises(SolverError, match=r"(?i)time limit"):
        hard.solve_lp(0)
    assert hard.solve_mip(None, EXACT._replace(seconds=0.0)) is None
    assert hard.solve_lp(10) is not None
    hard.close()


def test_auto_takes_gurobi_while_its_licence_admits_the_model():
    small = opener("auto")(PROGRAM)
    assert (small.name, small.reason) == ("gurobi", "its licence admits the model")
    small.close()
    flags = np.zeros(2001, bool)
    large = Program(csc_array(eye_array(2001)), np.ones(2001), flags, flags)
    fallback = opener("auto")(large)
    if fallback.name == "gurobi":
        pytest.skip("this licence has no size limit")
    assert "too large for Gurobi's licence" in fallback.reason
    with pytest.raises(LicenceError, match="use HiGHS"):
        opener("gurobi")(large)

"""Kinds of Gurobi licence that are not to be had here, as mocks around the real library."""

from contextlib import closing

import gurobipy as gp
import pytest

from lotgate.solvers.opening import opener
from lotgate.solvers.protocol import LicenceError
from tests.solvers.test_solvers import PROGRAM, sides


@pytest.fixture
def environments(monkeypatch):
    """The parameters of each one that is open."""
    open_now, real = {}, gp.Env

    class Counted(real):
        def __init__(self, params):
            super().__init__(params=params)
            open_now[id(self)] = params

        def dispose(self):
            open_now.pop(id(self), None)
            super().dispose()

    monkeypatch.setattr(gp, "Env", Counted)
    return open_now


def test_all_models_share_one_environment_which_never_waits_for_ever(environments):
    first, second = opener("gurobi")(PROGRAM), opener("auto")(PROGRAM)
    (parameters,) = environments.values()
    assert parameters["CSQueueTimeout"] > 0
    first.close()
    second.load(sides(5))
    assert second.solve_lp(10).values == pytest.approx([2.5, 0])
    second.close()
    assert environments == {}


def test_analyses_take_no_licence(environments):
    assert (opener("spare")(PROGRAM).name, environments) == ("highs", {})


@pytest.mark.parametrize(
    ("told", "expiry"), [(AttributeError, None), (99999999, None), (19700102, 2880)]
)
def test_a_licence_may_tell_of_no_end(monkeypatch, told, expiry):
    class Told(gp.Model):
        def __getattr__(self, name):
            if name != "LicenseExpiration":
                return super().__getattr__(name)
            if told is AttributeError:  # As for the client of a token server.
                raise AttributeError(name)
            return told

    monkeypatch.setattr(gp, "Model", Told)
    with closing(opener("auto")(PROGRAM)) as solver:
        assert (solver.name, solver.licence_expiry) == ("gurobi", expiry)


@pytest.mark.parametrize(
    ("number", "said"), [(10009, "License expired 2026-01-31; renew it"), (10023, "Job rejected")]
)
def test_gurobis_own_words_name_the_cause(monkeypatch, number, said):
    def refuse(params):
        raise gp.GurobiError(number, said)

    monkeypatch.setattr(gp, "Env", refuse)
    solver = opener("auto")(PROGRAM)
    assert (solver.name, solver.fallback, said in solver.reason) == ("highs", "licence", True)
    with pytest.raises(LicenceError, match=said):
        opener("gurobi")(PROGRAM)

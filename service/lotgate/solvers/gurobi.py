"""Gurobi. Each solver owns one environment, and gives it back when closed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_matrix

from lotgate.factory.units import DAY, Moment, to_moment
from lotgate.solvers.protocol import (
    Floats,
    Goal,
    Indices,
    LicenceError,
    Limits,
    Program,
    Solution,
    SolverError,
)

_LICENCE_ERRORS = {10009, 10010, 10022, 10023, 10024, 10028, 10030, 10032}
_TOO_LARGE = 10010
_NEVER = 99_999_999


@contextmanager
def _errors_as_advice() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno not in _LICENCE_ERRORS:
            raise SolverError(f"Gurobi failed: {error}") from error
        cause = (
            "the model is too large for Gurobi's licence (2,000 variables or constraints)"
            if error.errno == _TOO_LARGE
            else f"Gurobi has no usable licence (error {error.errno})"
        )
        raise LicenceError(f"{cause}; use HiGHS, or set GRB_LICENSE_FILE to a licence") from error


def _environment() -> gp.Env:
    # Dual simplex keeps its basis when right-hand sides change; one thread keeps it repeatable.
    return gp.Env(params={"OutputFlag": 0, "Threads": 1, "Method": 1})


def licence_expiry() -> Moment | None:
    """When the licence runs out. None: it never does, or there is none."""
    try:
        with _environment() as env, gp.Model(env=env) as model:
            day = model.LicenseExpiration
    except gp.GurobiError:
        return None
    if day == _NEVER:
        return None
    return to_moment(datetime(day // 10_000, day // 100 % 100, day % 100, tzinfo=UTC)) + DAY


class GurobiSolver:
    name = "gurobi"

    def __init__(self, program: Program, reason: str) -> None:
        self.reason = reason
        self.iterations = 0
        self._program = program
        rows, columns = program.matrix.shape
        self._limits = Limits(np.zeros(rows), np.full(columns, np.inf), 0.0)
        self._root: tuple[Indices, Indices] | None = None
        with _errors_as_advice(), ExitStack() as owned:
            self._lp = owned.enter_context(gp.Model(env=owned.enter_context(_environment())))
            # Untyped, as gurobipy's stubs give the attributes of arrays as scalars.
            self._x: Any = self._lp.addMVar(columns, obj=program.cost)
            senses = np.where(program.equality, GRB.EQUAL, GRB.LESS_EQUAL)
            matrix: Any = csr_matrix(program.matrix)
            self._rows: Any = self._lp.addMConstr(matrix, self._x, senses, self._limits.rhs)
            # The licence judges a model's size only when asked to solve it.
            self._lp.Params.TimeLimit = 0
            self._lp.optimize()
            self._owned = owned.pop_all()

    def load(self, limits: Limits) -> None:
        self._limits = limits
        with _errors_as_advice():
            self._rows.RHS = np.minimum(limits.rhs, GRB.INFINITY)
            self._x.LB = np.zeros(len(limits.upper))
            self._x.UB = limits.upper
            if self._root:
                self._lp.update()
                self._x.VBasis, self._rows.CBasis = self._root
        self._root = None

    def bound(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        with _errors_as_advice():
            self._root = self._root or (self._x.VBasis, self._rows.CBasis)
            chosen = self._x[columns]
            chosen.LB, chosen.UB = lower, upper

    def solve_lp(self, seconds: float) -> Solution | None:
        with _errors_as_advice():
            self._lp.Params.TimeLimit = seconds
            self._lp.optimize()
            self.iterations += int(self._lp.IterCount)
            if self._lp.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
                return None
            if self._lp.Status != GRB.OPTIMAL:
                cause = "time limit" if self._lp.Status == GRB.TIME_LIMIT else self._lp.Status
                raise SolverError(f"Gurobi did not solve the LP: status {cause}")
            return Solution(self._x.X, self._lp.ObjVal + self._limits.constant)

    def duals(self) -> Floats:
        with _errors_as_advice():
            return np.asarray(self._rows.Pi)

    def solve_mip(self, start: Floats | None, goal: Goal) -> Solution | None:
        self.load(self._limits)
        with _errors_as_advice():
            self._lp.update()
            with self._lp.copy() as mip:
                x: Any = gp.MVar.fromlist(mip.getVars())
                x.VType = np.where(self._program.integer, GRB.INTEGER, GRB.CONTINUOUS)
                if start is not None:
                    x.Start = start
                mip.ObjCon = self._limits.constant
                mip.Params.BestObjStop, mip.Params.MIPGap = goal.objective, goal.gap
                mip.Params.NodeLimit, mip.Params.TimeLimit = goal.nodes, goal.seconds
                mip.optimize()
                self.iterations += int(mip.IterCount)
                return Solution(x.X, mip.ObjVal) if mip.SolCount else None

    def close(self) -> None:
        self._owned.close()

"""Gurobi, whose models in one process share one environment."""

from contextlib import ExitStack
from datetime import UTC, datetime
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_matrix

from lotgate.arrays import Floats, Indices
from lotgate.factory.units import DAY, Moment, to_moment
from lotgate.solvers.gurobi_environment import ENVIRONMENT
from lotgate.solvers.protocol import Fallback, Goal, Program, RightHandSides, Solution, SolverError


def _expiry(model: gp.Model) -> Moment | None:
    try:
        day = model.LicenseExpiration
    except (AttributeError, gp.GurobiError):  # A token server tells its clients of none.
        return None
    try:
        return to_moment(datetime(day // 10_000, day // 100 % 100, day % 100, tzinfo=UTC)) + DAY
    except ValueError:  # 99999999 stands for never.
        return None


class GurobiSolver:
    name = "gurobi"
    fallback: Fallback | None = None

    def __init__(self, program: Program, reason: str) -> None:
        self.reason = reason
        self.iterations = 0
        self._program = program
        rows, columns = program.matrix.shape
        self._sides = RightHandSides(np.zeros(rows), np.full(columns, np.inf), 0.0)
        self._root: tuple[Indices, Indices] | None = None
        with ENVIRONMENT.turn(), ExitStack() as owned:
            self._lp = owned.enter_context(gp.Model(env=owned.enter_context(ENVIRONMENT.lent())))
            # Untyped, as gurobipy's stubs give the attributes of arrays as scalars.
            self._x: Any = self._lp.addMVar(columns, obj=program.cost)
            senses = np.where(program.equality, GRB.EQUAL, GRB.LESS_EQUAL)
            matrix: Any = csr_matrix(program.matrix)
            self._rows: Any = self._lp.addMConstr(matrix, self._x, senses, self._sides.rhs)
            # The licence judges a model's size only when asked to solve it.
            self._lp.Params.TimeLimit = 0
            self._lp.optimize()
            self.licence_expiry = _expiry(self._lp)
            self._owned = owned.pop_all()

    def load(self, sides: RightHandSides) -> None:
        self._sides = sides
        with ENVIRONMENT.turn():
            self._rows.RHS = np.minimum(sides.rhs, GRB.INFINITY)
            self._x.LB = np.zeros(len(sides.upper))
            self._x.UB = sides.upper
            if self._root:
                self._lp.update()
                self._x.VBasis, self._rows.CBasis = self._root
        self._root = None

    def bound(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        with ENVIRONMENT.turn():
            self._root = self._root or (self._x.VBasis, self._rows.CBasis)
            chosen = self._x[columns]
            chosen.LB, chosen.UB = lower, upper

    def solve_lp(self, seconds: float) -> Solution | None:
        with ENVIRONMENT.turn():
            self._lp.Params.TimeLimit = seconds
            self._lp.optimize()
            self.iterations += int(self._lp.IterCount)
            if self._lp.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
                return None
            if self._lp.Status != GRB.OPTIMAL:
                cause = "time limit" if self._lp.Status == GRB.TIME_LIMIT else self._lp.Status
                raise SolverError(f"Gurobi did not solve the LP: status {cause}")
            return Solution(self._x.X, self._lp.ObjVal + self._sides.constant)

    def duals(self) -> Floats:
        with ENVIRONMENT.turn():
            return np.asarray(self._rows.Pi)

    def solve_mip(self, start: Floats | None, goal: Goal) -> Solution | None:
        self.load(self._sides)
        with ENVIRONMENT.turn():
            self._lp.update()
            with self._lp.copy() as mip:
                x: Any = gp.MVar.fromlist(mip.getVars())
                x.VType = np.where(self._program.integer, GRB.INTEGER, GRB.CONTINUOUS)
                if start is not None:
                    x.Start = start
                mip.ObjCon = self._sides.constant
                mip.Params.BestObjStop, mip.Params.MIPGap = goal.objective, goal.gap
                mip.Params.NodeLimit, mip.Params.TimeLimit = goal.nodes, goal.seconds
                mip.optimize()
                self.iterations += int(mip.IterCount)
                return Solution(x.X, mip.ObjVal) if mip.SolCount else None

    def close(self) -> None:
        with ENVIRONMENT.turn():
            self._owned.close()

"""HiGHS, which needs no licence."""

import math
from dataclasses import replace

import highspy
import numpy as np
from highspy import HighsModelStatus

from lotgate.arrays import Floats, Indices
from lotgate.factory.units import Moment
from lotgate.solvers.protocol import Fallback, Goal, Program, RightHandSides, Solution, SolverError

_DEVEX, _STEEPEST_EDGE = 1, 2
_COST_BITS = 30
_INFEASIBLE = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)


class HighsSolver:
    name = "highs"
    licence_expiry: Moment | None = None

    def __init__(self, program: Program, reason: str, fallback: Fallback | None = None) -> None:
        self.reason, self.fallback = reason, fallback
        self.iterations = 0
        self._program = program
        rows, columns = program.matrix.shape
        self._sides = RightHandSides(np.zeros(rows), np.full(columns, np.inf), 0.0)
        self._bounded = np.zeros(columns, dtype=bool)
        self._root: highspy.HighsBasis | None = None
        # The dual simplex gives up on the huge duals that come of a huge cost.
        self._scale = 2.0 ** min(_COST_BITS - math.frexp(np.abs(program.cost).max())[1], 0)
        scaled = replace(program, cost=program.cost * self._scale)
        self._lp = _new_highs(scaled, self._sides, whole=False)
        # Steepest-edge weights cost more than they save in a small model's short warm solves.
        pricing = _DEVEX if rows <= 2_500 else _STEEPEST_EDGE
        _set(self._lp, simplex_dual_edge_weight_strategy=pricing)

    def load(self, sides: RightHandSides) -> None:
        rows = np.flatnonzero(sides.rhs != self._sides.rhs)
        rhs = sides.rhs[rows]
        lower = np.where(self._program.equality[rows], rhs, -np.inf)
        change_rows = self._lp.changeRowsBounds  # type: ignore[attr-defined]
        _check(change_rows(len(rows), rows.astype(np.int32), lower, rhs))
        columns = np.flatnonzero(self._bounded | (sides.upper != self._sides.upper))
        self._set_bounds(columns, np.zeros(len(columns)), sides.upper[columns])
        if self._root:
            _check(self._lp.setBasis(self._root))
        self._sides, self._root, self._bounded[:] = sides, None, False

    def bound(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._root = self._root or self._lp.getBasis()
        self._bounded[columns] = True
        self._set_bounds(columns, lower, upper)

    def _set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._lp.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper))

    def solve_lp(self, seconds: float) -> Solution | None:
        # The limit counts across all runs of one object.
        _set(self._lp, time_limit=self._lp.getRunTime() + seconds)
        status = self._run_lp()
        expected = (HighsModelStatus.kOptimal, HighsModelStatus.kTimeLimit)
        if status not in expected and not (self._root and status in _INFEASIBLE):
            _check(self._lp.clearSolver())  # An old basis can go numerically bad.
            status = self._run_lp()
        if status in _INFEASIBLE:
            return None
        if status != HighsModelStatus.kOptimal:
            raise SolverError(f"HiGHS did not solve the LP: {self._lp.modelStatusToString(status)}")
        return self._solution(self._lp)

    def _run_lp(self) -> HighsModelStatus:
        self._lp.run()
        self.iterations += max(0, self._lp.getInfo().simplex_iteration_count)
        return self._lp.getModelStatus()

    def _solution(self, highs: highspy.Highs) -> Solution:
        values = np.array(highs.getSolution().col_value)
        return Solution(values, float(self._program.cost @ values) + self._sides.constant)

    def duals(self) -> Floats:
        return np.asarray(np.divide(self._lp.getSolution().row_dual, self._scale))

    def solve_mip(self, start: Floats | None, goal: Goal) -> Solution | None:
        mip = _new_highs(self._program, self._sides, whole=True)
        _set(mip, objective_target=goal.objective, mip_rel_gap=goal.gap)
        _set(mip, mip_max_nodes=goal.nodes, time_limit=goal.seconds)
        if start is not None:
            _check(mip.setSolution(len(start), np.arange(len(start), dtype=np.int32), start))
        _check(mip.run())
        info = mip.getInfo()
        self.iterations += max(0, info.simplex_iteration_count)
        found = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
        return self._solution(mip) if found else None

    def close(self) -> None:
        self._lp.clear()


def _new_highs(program: Program, sides: RightHandSides, whole: bool) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    _set(highs, output_flag=False, threads=1)
    matrix = program.matrix
    rows, columns = matrix.shape
    status = highs.passModel(
        columns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        sides.constant,
        program.cost,
        np.zeros(columns),
        sides.upper,
        np.where(program.equality, sides.rhs, -np.inf),
        sides.rhs,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.integer & whole).astype(np.int32),
    )
    _check(status)
    return highs


def _set(highs: highspy.Highs, **options: float) -> None:
    for option, value in options.items():
        _check(highs.setOptionValue(option, value))


def _check(status: highspy.HighsStatus) -> None:
    """Raises on an error status, since HiGHS raises nothing by itself."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a call")

"""From a fractional LP solution to whole starts, by bounding starts and re-solving that same LP.

Starts a flow time apart hardly affect each other, so the dive first rounds several at once. If
that costs too much, it goes on with one at a time, earliest first, and fixes all that is earlier.
The rest of the horizon can always stay idle, so rounding down then never fails.

After each solve it tries `Rounding`, which mostly comes within the gap long before all is whole.
"""

import math
import time

import numpy as np

from lotgate.arrays import Flags, Floats, Indices
from lotgate.planning.model.model import Model
from lotgate.planning.solve.rounding import Rounding
from lotgate.solvers.protocol import RightHandSides, Solution, Solver

_WHOLE = 1e-6
_STAKE = 0.25
"""The share of the gap still open that one step may use up before another way is tried."""


class Dive:
    def __init__(
        self,
        model: Model,
        solver: Solver,
        rounding: Rounding | None,
        sides: RightHandSides,
        deadline: float,
    ) -> None:
        """`deadline` is on the clock of `time.perf_counter`."""
        self._solver, self._deadline, self._times = solver, deadline, model.starts.times
        self._rounding, self._sides = rounding, sides
        self._apart = max(route.flow_time for route in model.layout.routes) * 0.75
        self._lower = np.zeros(len(self._times))
        self._upper = sides.upper[: len(self._times)].copy()

    def run(self, solution: Solution, good_enough: float) -> Solution | None:
        """The best whole solution found in time, or None. A whole `solution` is returned as is."""
        found: list[Solution | None] = []
        last = None
        while len(fractional := self._fractional(solution)):
            if self._rounding and solution is not last:
                found.append(rounded := self._rounding(self._sides, solution.values))
                if rounded and rounded.objective <= good_enough:
                    return rounded
            last = solution
            if not (deeper := self._step(solution, fractional, good_enough)):
                break
            solution = deeper
        else:
            found.append(solution)
        return min(filter(None, found), key=lambda each: each.objective, default=None)

    def _step(self, solution: Solution, fractional: Indices, good_enough: float) -> Solution | None:
        if time.perf_counter() >= self._deadline:
            return None
        stake = _STAKE * (good_enough - solution.objective)
        acceptable = solution.objective + stake if stake > 0 else math.inf
        spaced = self._spaced(fractional)
        if len(spaced) > 1:
            return self._round_several(solution, spaced, acceptable)
        return self._round_one(solution, spaced, acceptable)

    def _fractional(self, solution: Solution) -> Indices:
        """The start columns that are not whole, earliest first."""
        starts = solution.values[: len(self._times)]
        columns = np.flatnonzero(np.abs(starts - starts.round()) > _WHOLE)
        return columns[np.argsort(self._times[columns], kind="stable")]

    def _spaced(self, columns: Indices) -> Indices:
        chosen: list[int] = []
        last = -math.inf
        for column, start in zip(columns.tolist(), self._times[columns].tolist(), strict=True):
            if not chosen or start - last > self._apart:
                chosen.append(column)
                last = start
        return np.array(chosen)

    def _round_several(self, solution: Solution, columns: Indices, acceptable: float) -> Solution:
        values = solution.values[columns]
        bounds = self._bounds(columns, values, values % 1 >= 0.5 - _WHOLE)
        found = self._attempt(columns, bounds)
        if found and found.objective <= acceptable:
            self._keep(columns, bounds)
            return found
        self._keep(columns, (self._lower[columns], self._upper[columns]))
        self._apart = math.inf
        return solution

    def _round_one(self, solution: Solution, column: Indices, acceptable: float) -> Solution | None:
        earlier = np.flatnonzero((self._times < self._times[column]) & (self._lower < self._upper))
        whole = solution.values[earlier].round()
        self._keep(earlier, (whole, whole))
        value = solution.values[column]
        nearest = value % 1 >= 0.5 - _WHOLE
        tried = []
        for up in (nearest, ~nearest):
            bounds = self._bounds(column, value, up)
            if found := self._attempt(column, bounds):
                tried.append((found, bounds))
                if found.objective <= acceptable:
                    break
        if not tried:
            return None
        best, bounds = min(tried, key=lambda each: each[0].objective)
        self._keep(column, bounds)
        return best

    def _bounds(self, columns: Indices, values: Floats, up: Flags) -> tuple[Floats, Floats]:
        lower = np.where(up, np.ceil(values), self._lower[columns])
        return lower, np.where(up, self._upper[columns], np.floor(values))

    def _attempt(self, columns: Indices, bounds: tuple[Floats, Floats]) -> Solution | None:
        self._solver.bound(columns, *bounds)
        return self._solver.solve_lp(max(self._deadline - time.perf_counter(), 0.1))

    def _keep(self, columns: Indices, bounds: tuple[Floats, Floats]) -> None:
        self._lower[columns], self._upper[columns] = bounds
        if len(columns):
            self._solver.bound(columns, *bounds)

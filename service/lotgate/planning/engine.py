"""One model in one solver: built once, then solved for state after state."""

from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.layout import Layout
from lotgate.planning.limits import Posed, pose
from lotgate.planning.model import Model
from lotgate.planning.resolve import Outcome, resolve
from lotgate.planning.rounding import Rounding, can_round
from lotgate.planning.stance import Stance
from lotgate.solvers.protocol import OpenSolver


class Solved(NamedTuple):
    posed: Posed
    outcome: Outcome


class Engine:
    def __init__(self, factory: Factory, layout: Layout, open_solver: OpenSolver) -> None:
        self.model = Model(factory, layout)
        self.solver = open_solver(self.model.program)
        self._rounding = Rounding(self.model) if can_round(self.model) else None
        self._last: tuple[Posed, Outcome] | None = None

    def adopt(self, factory: Factory) -> None:
        """Takes another definition for the right-hand sides. The matrix stays as it is."""
        self.model.factory, self._last = factory, None

    def solve(self, facts: Facts, stance: Stance) -> Solved:
        posed = pose(self.model, facts, stance)
        # Solving the same limits again could land on another of many equal optima.
        if self._last and self._last[0].limits.equals(posed.limits):
            outcome = self._last[1]._replace(iterations=0, seconds=0.0)
        else:
            planning = self.model.factory.planning
            gap = planning.gap if stance.whole else None
            outcome = resolve(
                self.model, self.solver, self._rounding, posed.limits, gap, planning.time_limit
            )
            self._last = posed, outcome
        return Solved(posed, outcome)

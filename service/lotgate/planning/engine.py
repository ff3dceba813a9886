"""One model in one solver: built once, then solved for state after state."""

from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.planning.demand import Demand, demand_of
from lotgate.planning.floor import Floor, floor_of
from lotgate.planning.layout import Layout
from lotgate.planning.limits import Posed, pose
from lotgate.planning.model import Model
from lotgate.planning.outlook import outlook_of
from lotgate.planning.plan import Outlook
from lotgate.planning.resolve import Outcome, resolve
from lotgate.planning.stance import Stance
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State


class Facts(NamedTuple):
    """A state, with its lots and orders in minutes from now."""

    state: State
    floor: Floor
    demand: list[Demand]


class Solved(NamedTuple):
    posed: Posed
    outcome: Outcome
    outlook: Outlook


class Engine:
    def __init__(self, factory: Factory, layout: Layout, open_solver: OpenSolver) -> None:
        self.model = Model(factory, layout)
        self.solver = open_solver(self.model.program)
        self._last: tuple[Posed, Outcome] | None = None

    def adopt(self, factory: Factory) -> None:
        """Takes a definition that differs in nothing that the matrix or the costs depend on."""
        self.model.factory, self._last = factory, None

    def facts(self, state: State) -> Facts:
        factory = self.model.factory
        # A buffer pulls in demand from beyond the horizon, by one horizon at most.
        demand = demand_of(factory, state, 2 * self.model.layout.horizon)
        return Facts(state, floor_of(factory, state), demand)

    def solve(self, facts: Facts, stance: Stance) -> Solved:
        posed = pose(self.model, *facts, stance)
        # Solving the same limits again could land on another of many equal optima.
        if self._last and self._last[0].limits.equals(posed.limits):
            outcome = self._last[1]._replace(iterations=0, seconds=0.0)
        else:
            planning = self.model.factory.planning
            gap = planning.gap if stance.whole else None
            outcome = resolve(self.model, self.solver, posed.limits, gap, planning.time_limit)
            self._last = posed, outcome
        outlook = outlook_of(self.model, facts.state, facts.demand, posed, outcome.values)
        return Solved(posed, outcome, outlook)

"""One model in one solver: built once, then solved from its last basis for state after state."""

from collections import Counter
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.planning.formulations.choice import choose
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.model.instance import Instance, instance_of
from lotgate.planning.model.model import Model
from lotgate.planning.policies.terms import PolicyTerms
from lotgate.planning.solve.resolve import SolverResult, resolve
from lotgate.planning.solve.rounding import Rounding, can_round
from lotgate.solvers.protocol import OpenSolver


class Solved(NamedTuple):
    instance: Instance
    result: SolverResult


class WarmModel:
    """A model and the solver that holds it. `rebuilds` counts its rebuilds, by reason."""

    def __init__(self, factory: Factory, open_solver: OpenSolver) -> None:
        self.rebuilds, self._open_solver = Counter[str](), open_solver
        self._build(factory, choose(factory)[0])

    def _build(self, factory: Factory, layout: Layout) -> None:
        model = Model(factory, layout)
        self.model, self.solver = model, self._open_solver(model.program)
        self._rounding = Rounding(model) if can_round(model) else None
        self._last: Solved | None = None

    def update(self, factory: Factory) -> None:
        """Builds the model again if this definition needs another matrix.

        Failure data, buffers and triggers do not.
        """
        layout, old, was = choose(factory)[0], self.model.factory, self.model.layout
        bills = [[(p.name, p.components) for p in each.products] for each in (old, factory)]
        changes = {
            "formulation": layout.formulation != was.formulation,
            "horizon": (layout.period, layout.periods) != (was.period, was.periods),
            "routes": layout != was or bills[0] != bills[1],
            "costs": factory.costs != old.costs,
        }
        if reason := next(filter(changes.get, changes), None):
            replaced = self.solver
            self._build(factory, layout)
            replaced.close()
            self.rebuilds[reason] += 1

    def adopt(self, factory: Factory) -> None:
        """Takes another definition for the right-hand sides. The matrix stays as it is."""
        self.model.factory, self._last = factory, None

    def solve(self, facts: Facts, terms: PolicyTerms) -> Solved:
        instance, planning = instance_of(self.model, facts, terms), self.model.factory.planning
        # Solving the same right-hand sides again could land on another of many equal optima.
        if self._last and self._last.instance.sides.equals(instance.sides):
            return Solved(instance, self._last.result._replace(iterations=0, seconds=0.0))
        gap = planning.gap if terms.whole else None
        given = self.model, self.solver, self._rounding, instance.sides
        self._last = Solved(instance, resolve(*given, gap, planning.time_limit))
        return self._last

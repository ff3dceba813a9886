"""Turns each state of one factory into a plan, and decides when its model must be built again.

state -> right-hand sides -> warm LP -> releases -> twin: play, mend, play again -> plan
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.planning.adaptive import Adaptive
from lotgate.planning.choice import choose
from lotgate.planning.engine import Engine, Solved
from lotgate.planning.inputs.facts import FactReader, Facts
from lotgate.planning.layout import Layout
from lotgate.planning.learning.lessons import learned_from
from lotgate.planning.memory import Memory
from lotgate.planning.mending.rehearser import Rehearsed, Rehearser
from lotgate.planning.mending.scope import Scope
from lotgate.planning.plan import Buffer, Plan, Solve
from lotgate.planning.results.dispatch import Dispatcher
from lotgate.planning.results.publishing import mean_shift, with_frozen
from lotgate.planning.stance import Protection, Stance
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint


class Worked(NamedTuple):
    """A plan with all that led to it."""

    plan: Plan
    memory: Memory
    facts: Facts
    solved: Solved
    rehearsed: Rehearsed


class Planner:
    def __init__(self, factory: Factory, open_solver: OpenSolver) -> None:
        self.rebuilds: Counter[str] = Counter()
        """By reason."""
        self._open_solver = open_solver
        self.engine = Engine(factory, choose(factory)[0], open_solver)
        self.adopt(factory)

    @property
    def solver_name(self) -> str:
        return self.engine.solver.name

    @property
    def solver_reason(self) -> str:
        return self.engine.solver.reason

    def adopt(self, factory: Factory) -> None:
        """Plans for this definition on the model as it is. It must have the same routes."""
        self.engine.adopt(factory)
        self.factory, model = factory, self.engine.model
        blueprint = Blueprint(factory)
        self._reader = FactReader(blueprint, model.layout.horizon)
        self._rehearser = Rehearser(blueprint, model)
        self._adaptive = Adaptive(model, self._rehearser.searches)
        self._dispatcher = Dispatcher(factory)

    def update(self, factory: Factory) -> None:
        """Takes a new definition. Failure data, buffers and triggers rebuild nothing."""
        layout = choose(factory)[0]
        if reason := self._structural_change(factory, layout):
            engine = Engine(factory, layout, self._open_solver)
            self.engine.solver.close()
            self.engine = engine
            self.rebuilds[reason] += 1
        self.adopt(factory)

    def _structural_change(self, factory: Factory, layout: Layout) -> str | None:
        old, was = self.factory, self.engine.model.layout
        inputs = [[(p.name, p.components) for p in each.products] for each in (old, factory)]
        for changed, reason in (
            (layout.formulation != was.formulation, "formulation"),
            ((layout.period, layout.periods) != (was.period, was.periods), "horizon"),
            (layout != was or inputs[0] != inputs[1], "routes"),
            (factory.costs != old.costs, "costs"),
        ):
            if changed:
                return reason
        return None

    def close(self) -> None:
        self.engine.solver.close()

    def plan(self, state: State, memory: Memory) -> tuple[Plan, Memory]:
        """Raises `SolverError` if there is no plan. `memory` is not changed."""
        worked = self.work(state, memory)
        return worked.plan, worked.memory

    def work(self, state: State, memory: Memory, thorough: bool = False) -> Worked:
        """If `thorough`, releases are mended as after news, whether or not there is any."""
        scope, stance, prepared = self.prepare(state, memory)
        facts = scope.facts
        solved = self.engine.solve(facts, stance)
        rehearsed = self._rehearser.rehearse(scope, stance, solved, prepared, thorough)
        plan = Plan(
            time=state.now,
            releases=rehearsed.releases,
            solve=self._solve_report(solved),
            buffers=self._buffers(stance, solved),
            dispatch=self._dispatcher.advise(state, facts.floor, facts.demand),
            outlook=rehearsed.forecast.outlook,
            wip_age=None if state.wip_at is None else state.now - state.wip_at,
            change=mean_shift(memory, rehearsed.memory.published, state.now),
            forecast_age=state.now - rehearsed.forecast_at,
            notes=rehearsed.notes,
        )
        memory = rehearsed.memory.model_copy(update={"planned_at": state.now})
        return Worked(plan, memory, facts, solved, rehearsed)

    def prepare(self, state: State, memory: Memory) -> tuple[Scope, Stance, Memory]:
        """The facts, and the policy's stance on them."""
        factory, scope = self.factory, self._scope(state, memory)
        if first := self._rehearser.first_lessons(scope, memory):
            memory = memory.model_copy(update={"lessons": first})
            scope = self._scope(state, memory)
        if factory.planning.policy == "adaptive":
            stance, memory = self._adaptive.stance(scope.facts, scope.learned, memory)
        else:
            fixed = [Protection(p.buffer_time or 0.0, p.buffer or 0.0) for p in factory.products]
            stance = Stance(self.engine.model.layout.formulation == "exact", fixed)
            memory = memory.model_copy(update={"delays": {}})
        if self._rehearser.mends:
            efficiency = scope.learned.efficiency
            stance = replace(stance, efficiency=efficiency, build_ahead=scope.build_ahead)
        return scope, with_frozen(factory, scope.facts, memory, stance), memory

    def _scope(self, state: State, memory: Memory) -> Scope:
        learned = learned_from(self.factory, memory.lessons)
        return self._rehearser.scope(self._reader.read(state, learned.flow), learned)

    def _solve_report(self, solved: Solved) -> Solve:
        policy, formulation = self.factory.planning.policy, self.engine.model.layout.formulation
        return Solve(policy, formulation, self.solver_name, self.solver_reason, *solved.outcome[1:])

    def _buffers(self, stance: Stance, solved: Solved) -> list[Buffer]:
        return [
            Buffer(product.name, protection.time, lots, product.has_fixed_buffer)
            for product, protection, lots in zip(
                self.factory.products, stance.protection, solved.posed.buffer_lots, strict=True
            )
        ]

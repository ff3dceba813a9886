"""Turns each state of one factory into a plan, and decides when its model must be built again.

state -> right-hand sides -> warm LP -> releases -> twin: play, mend, play again -> plan
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate.planning.adaptive import Adaptive
from lotgate.planning.choice import choose
from lotgate.planning.engine import Engine, Solved
from lotgate.planning.inputs.facts import FactReader, Facts
from lotgate.planning.layout import Layout
from lotgate.planning.learning.corrections import corrected, corrections, pace
from lotgate.planning.learning.lessons import learned_from
from lotgate.planning.memory import Memory
from lotgate.planning.mending.rehearser import Proposed, Rehearsed, Rehearser
from lotgate.planning.mending.scope import Scope
from lotgate.planning.plan import Buffer, Correction, Plan, Solve
from lotgate.planning.results.dispatch import Dispatcher
from lotgate.planning.results.publishing import mean_shift, with_frozen
from lotgate.planning.stance import Protection, Stance
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint


class Drafted(NamedTuple):
    """A plan up to where the twin takes over. It holds all that the rest needs, so that may run on
    another thread."""

    proposed: Proposed
    solved: Solved
    solve: Solve
    buffers: list[Buffer]
    corrections: list[Correction]
    memory: Memory
    """As the last plan left it."""
    rehearser: Rehearser
    dispatcher: Dispatcher


class Worked(NamedTuple):
    """A plan with all that led to it."""

    plan: Plan
    memory: Memory
    facts: Facts
    solved: Solved
    rehearsed: Rehearsed


class Planner:
    """Attributes:
    factory: The definition.
    believed: The same with the last plan's corrections.
    last: The last plan, whose forecast may be kept.
    """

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
        self.factory = factory
        self.last: Rehearsed | None = None
        self._believe(factory, {})

    def _believe(self, factory: Factory, corrected_values: dict[str, Minutes]) -> None:
        """`factory` is the definition, with these observed values in it."""
        self.engine.adopt(factory)
        self.believed, self._corrected_values = factory, corrected_values
        self._blueprint, model = Blueprint(factory), self.engine.model
        self._reader = FactReader(self._blueprint, model.layout.horizon)
        self._rehearser = Rehearser(self._blueprint, model, self.factory)
        self._adaptive = Adaptive(model, self._rehearser.searches)
        self._dispatcher = Dispatcher(self._blueprint)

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
        worked = finish(self.draft(state, memory, thorough), self.last)
        self.last = worked.rehearsed
        return worked

    def draft(self, state: State, memory: Memory, thorough: bool = False) -> Drafted:
        if state.now + self.factory.period < (memory.planned_at or 0):
            memory = memory.set_back_to(state.now)
        found = self._correct(state, memory)
        scope, stance, prepared = self.prepare(state, memory)
        solved = self.engine.solve(scope.facts, stance)
        proposed = self._rehearser.propose(scope, stance, solved, prepared, thorough)
        reports = self._solve_report(solved), self._buffers(stance, solved), found
        return Drafted(proposed, solved, *reports, memory, self._rehearser, self._dispatcher)

    def _correct(self, state: State, memory: Memory) -> list[Correction]:
        """Goes by what was observed, where that clearly differs from the definition."""
        found = corrections(self.factory, state, memory.corrections)
        if (values := {each.name: each.observed for each in found}) != self._corrected_values:
            self._believe(corrected(self.factory, found), values)
        return found

    def prepare(self, state: State, memory: Memory) -> tuple[Scope, Stance, Memory]:
        """The facts, and the policy's stance on them."""
        factory, scope = self.believed, self._scope(state, memory)
        if first := self._rehearser.first_lessons(scope, memory):
            memory = memory.model_copy(update={"lessons": first})
            scope = self._scope(state, memory)
        if factory.planning.policy == "adaptive":
            stance, memory = self._adaptive.stance(scope.facts, scope.learned, memory)
        else:
            exact = self.engine.model.layout.formulation == "exact"
            fails = not self._rehearser.mends and any(each.mtbf for each in factory.stations)
            stance = Stance(exact, list(map(Protection.fixed, factory.products)), as_paper=fails)
            memory = memory.model_copy(update={"delays": {}})
        if self._rehearser.mends:
            efficiency = scope.learned.efficiency
            if factory.products != self.factory.products:  # The matrix has the declared times.
                pairs = zip(scope.facts.demand, factory.products, strict=True)
                lots = [float(each.lots.sum()) / product.usual_pieces for each, product in pairs]
                efficiency = efficiency * pace(self.factory, factory, lots)
            if factory.counts_pieces:  # The matrix has usual lots.
                efficiency = efficiency * scope.lot_size_effect()
            stance = replace(stance, efficiency=efficiency, build_ahead=scope.build_ahead)
        return scope, with_frozen(factory, scope.facts, memory, stance), memory

    def _scope(self, state: State, memory: Memory) -> Scope:
        learned = learned_from(self._blueprint, memory.lessons)
        return self._rehearser.scope(self._reader.read(state, learned), learned)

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


def finish(drafted: Drafted, last: Rehearsed | None) -> Worked:
    return _worked(drafted, drafted.rehearser.rehearse(drafted.proposed, last))


def provisional(drafted: Drafted, last: Rehearsed | None) -> Plan | None:
    """A plan to go by until `finish` is done. None if that will not be long."""
    rehearsed = drafted.rehearser.at_once(drafted.proposed, last)
    return rehearsed and replace(_worked(drafted, rehearsed).plan, provisional=True)


def _worked(drafted: Drafted, rehearsed: Rehearsed) -> Worked:
    facts = drafted.proposed.scope.facts
    state = facts.state
    plan = Plan(
        time=state.now,
        releases=rehearsed.releases,
        solve=drafted.solve,
        buffers=drafted.buffers,
        dispatch=drafted.dispatcher.advise(facts),
        outlook=rehearsed.forecast.outlook,
        wip_age=None if state.wip_at is None else state.now - state.wip_at,
        change=mean_shift(drafted.memory, rehearsed.memory.published, state.now),
        forecast_age=state.now - rehearsed.forecast_at,
        notes=rehearsed.notes,
        targets=drafted.dispatcher.targets(facts, rehearsed.releases),
        corrections=drafted.corrections,
    )
    in_use = {each.name: each.observed for each in drafted.corrections}
    memory = rehearsed.memory.model_copy(update={"planned_at": state.now, "corrections": in_use})
    return Worked(plan, memory, facts, drafted.solved, rehearsed)

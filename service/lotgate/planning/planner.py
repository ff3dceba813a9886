"""Turns each state of one factory into a plan.

state -> facts -> policy -> right-hand sides -> warm LP -> releases -> twin: mend, forecast -> plan
"""

from dataclasses import replace
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate.planning.inputs.corrections import corrected, corrections
from lotgate.planning.inputs.facts import FactReader, Facts
from lotgate.planning.inputs.lessons import learned_from
from lotgate.planning.memory import Memory
from lotgate.planning.mending.finisher import Finished, Finisher
from lotgate.planning.mending.proposal import Proposed, Proposer
from lotgate.planning.mending.scope import Scope
from lotgate.planning.plan import Buffer, Correction, Plan, Solve
from lotgate.planning.policies.adaptive import Adaptive
from lotgate.planning.policies.fixed import fixed_terms
from lotgate.planning.policies.terms import PolicyTerms
from lotgate.planning.results.dispatch import Dispatcher
from lotgate.planning.results.publishing import mean_shift, with_frozen
from lotgate.planning.solve.warm_model import Solved, WarmModel
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint


class PlanDetails(NamedTuple):
    """A plan with all that led to it."""

    plan: Plan
    memory: Memory
    facts: Facts
    solved: Solved
    finished: Finished


class Planner:
    """Makes one factory's plans. A new planner can carry on from just the state and the memory.

    Attributes:
        factory: The definition.
        believed: The definition with the observed values that the last plan used.
        last: The last finished plan, whose forecast may be kept.
    """

    def __init__(self, factory: Factory, open_solver: OpenSolver) -> None:
        self.warm = WarmModel(factory, open_solver)
        self.last: Finished | None = None
        self.adopt(factory)

    def plan(self, state: State, memory: Memory) -> tuple[Plan, Memory]:
        """The plan, and a new memory for the next. Raises `SolverError` if there is no plan."""
        details = self.plan_in_detail(state, memory)
        return details.plan, details.memory

    def plan_in_detail(self, state: State, memory: Memory, thorough: bool = False) -> PlanDetails:
        """As `plan`. If `thorough`, releases are mended as after news, even without any."""
        details = self.draft(state, memory, thorough).finish(self.last)
        self.last = details.finished
        return details

    def draft(self, state: State, memory: Memory, thorough: bool = False) -> "PlanDraft":
        """The pipeline as far as the LP's releases. `PlanDraft.finish` does the twin's part."""
        if state.now + self.factory.period < (memory.planned_at or 0):
            memory = memory.set_back_to(state.now)
        found = self._correct(state, memory)
        scope, terms, updated = self.prepare(state, memory)
        solved = self.warm.solve(scope.facts, terms)
        return PlanDraft(
            proposed=self._proposer.propose(scope, terms, solved, updated, thorough),
            solved=solved,
            solve=self._solve_report(solved),
            buffers=self._buffers(terms, solved),
            corrections=found,
            memory=memory,
            finisher=self._finisher,
            dispatcher=self._dispatcher,
        )

    def prepare(self, state: State, memory: Memory) -> tuple[Scope, PolicyTerms, Memory]:
        """Reads the facts and sets the policy's terms. Also returns the updated memory."""
        factory, scope, mends = self.believed, self._scope(state, memory), self._proposer.mends
        if first := self._finisher.first_lessons(scope, memory):
            memory = memory.model_copy(update={"lessons": first})
            scope = self._scope(state, memory)
        if factory.planning.policy == "adaptive":
            terms, memory = self._adaptive.terms(scope.facts, scope.learned, memory)
        else:
            terms = fixed_terms(factory, self.warm.model.layout, mends)
            memory = memory.model_copy(update={"delays": {}})
        if mends:
            efficiency = scope.efficiency(self.factory)
            terms = replace(terms, efficiency=efficiency, build_ahead=scope.build_ahead)
        return scope, with_frozen(factory, scope.facts, memory, terms), memory

    def update(self, factory: Factory) -> None:
        """Takes a new definition, and builds the model again if that is needed."""
        self.warm.update(factory)
        self.adopt(factory)

    def adopt(self, factory: Factory) -> None:
        """Switches to a definition with the same routes, without building the model again."""
        self.factory = factory
        self.last = None
        self._believe(Blueprint(factory), {})

    def close(self) -> None:
        self.warm.solver.close()

    def _correct(self, state: State, memory: Memory) -> list[Correction]:
        """Switches to observed values where they clearly differ from the definition."""
        found = corrections(self.factory, state, memory.corrections)
        if (values := {each.name: each.observed for each in found}) != self._corrected_values:
            self._believe(self._blueprint.corrected(corrected(self.factory, found)), values)
        return found

    def _believe(self, blueprint: Blueprint, corrected_values: dict[str, Minutes]) -> None:
        """Sets the pipeline up for the definition with these observed values in it."""
        self._blueprint: Blueprint = blueprint
        factory, model, layout = blueprint.factory, self.warm.model, self.warm.model.layout
        self.warm.adopt(factory)
        self.believed, self._corrected_values = factory, corrected_values
        self._reader = FactReader(self._blueprint, layout.horizon)
        self._proposer = Proposer(self._blueprint, model, self.factory)
        self._finisher = Finisher(self._blueprint, self._proposer, layout.horizon)
        users, searched = model.starts.users, self._proposer.searches
        self._adaptive = Adaptive(factory, self.factory, layout, users, searched)
        self._dispatcher = Dispatcher(self._blueprint)

    def _scope(self, state: State, memory: Memory) -> Scope:
        learned = learned_from(self._blueprint, memory.lessons)
        return self._proposer.scope(self._reader.read(state, learned), learned)

    def _solve_report(self, solved: Solved) -> Solve:
        result, solver = solved.result._asdict(), self.warm.solver
        del result["values"]
        policy, formulation = self.factory.planning.policy, self.warm.model.layout.formulation
        return Solve(policy, formulation.name, solver.name, solver.reason, **result)

    def _buffers(self, terms: PolicyTerms, solved: Solved) -> list[Buffer]:
        rows = zip(self.factory.products, terms.safety, solved.instance.buffer_lots, strict=True)
        return [Buffer(p.name, safety.time, lots, p.has_fixed_buffer) for p, safety, lots in rows]


class PlanDraft(NamedTuple):
    """A plan before any play. It is self-contained, so it can be finished on another thread."""

    proposed: Proposed
    solved: Solved
    solve: Solve
    buffers: list[Buffer]
    corrections: list[Correction]
    memory: Memory
    """As the last plan left it."""
    finisher: Finisher
    dispatcher: Dispatcher

    def finish(self, last: Finished | None) -> PlanDetails:
        """Mends the releases on the twin, and forecasts what follows from them."""
        return self._details(self.finisher.finish(self.proposed, last))

    def provisional(self, last: Finished | None) -> Plan | None:
        """A plan to go by until `finish` is done. None if that will not be long."""
        finished = self.finisher.at_once(self.proposed, last)
        return finished and replace(self._details(finished).plan, provisional=True)

    def _details(self, finished: Finished) -> PlanDetails:
        facts = self.proposed.scope.facts
        state = facts.state
        plan = Plan(
            time=state.now,
            releases=finished.releases,
            solve=self.solve,
            buffers=self.buffers,
            dispatch=self.dispatcher.advise(facts),
            outlook=finished.forecast.outlook,
            wip_age=None if state.wip_at is None else state.now - state.wip_at,
            change=mean_shift(self.memory, finished.memory.published, state.now),
            forecast_age=state.now - finished.forecast_at,
            notes=finished.notes,
            targets=self.dispatcher.targets(facts, finished.releases),
            corrections=self.corrections,
        )
        in_use = {each.name: each.observed for each in self.corrections}
        memory = finished.memory.model_copy(update={"planned_at": state.now, "corrections": in_use})
        return PlanDetails(plan, memory, facts, self.solved, finished)

"""Turns each state of one factory into a plan, and decides when its model must be built again."""

from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes, Moment
from lotgate.planning.adaptive import Adaptive
from lotgate.planning.choice import choose
from lotgate.planning.dispatch import Dispatcher
from lotgate.planning.engine import Engine, Facts, Solved
from lotgate.planning.layout import Layout
from lotgate.planning.learning.waits import WaitObserver, with_planned_waits
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Buffer, Plan, Solve
from lotgate.planning.publishing import publish, with_frozen
from lotgate.planning.stance import Protection, Stance
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State


class _Rebuild(NamedTuple):
    engine: Future[Engine]
    waits: dict[str, Minutes]
    begun: Moment


class Planner:
    def __init__(self, factory: Factory, open_solver: OpenSolver) -> None:
        self.rebuilds: Counter[str] = Counter()
        """By reason."""
        self._open_solver = open_solver
        self._waits: dict[str, Minutes] | None = None
        self._pending: _Rebuild | None = None
        self._use(Engine(factory, choose(factory)[0], open_solver))

    @property
    def solver_name(self) -> str:
        return self.engine.solver.name

    @property
    def solver_reason(self) -> str:
        return self.engine.solver.reason

    def _use(self, engine: Engine) -> None:
        self.engine, self._factory = engine, engine.model.factory
        self._adaptive = Adaptive(engine.model)
        self._dispatcher = Dispatcher(self._factory)
        self._observer = WaitObserver(self._factory)

    def _replace(self, engine: Engine, reason: str) -> None:
        self.engine.solver.close()
        self.rebuilds[reason] += 1
        self._use(engine)

    def update(self, factory: Factory) -> None:
        """Takes a new definition. Machines, failure data, buffers and triggers rebuild nothing."""
        self._drop_pending()
        layout = choose(factory, self._waits)[0]
        if reason := self._structural_change(factory, layout):
            self._replace(Engine(factory, layout, self._open_solver), reason)
        else:
            self.engine.adopt(factory)
            self._use(self.engine)

    def _structural_change(self, factory: Factory, layout: Layout) -> str | None:
        old, was = self._factory, self.engine.model.layout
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
        self._drop_pending()
        self.engine.solver.close()

    def plan(self, state: State, memory: Memory) -> tuple[Plan, Memory]:
        """Raises `SolverError` if there is no plan. `memory` is not changed."""
        facts, stance, memory = self.prepare(state, self._take_rebuilt(state.now, memory))
        solved = self.engine.solve(facts, stance)
        releases, published, change = publish(self.engine.model, facts, stance, solved, memory)
        plan = Plan(
            state.now,
            releases,
            self._solve_report(solved),
            self._buffers(stance, solved),
            self._dispatcher.advise(*facts),
            solved.outlook,
            None if state.wip_at is None else state.now - state.wip_at,
            change,
        )
        learned = self._watch_flow_times(facts, stance, memory)
        return plan, learned.model_copy(update={"published": published, "planned_at": state.now})

    def prepare(self, state: State, memory: Memory) -> tuple[Facts, Stance, Memory]:
        """The facts and the policy's stance on them, with `engine` ready to solve them."""
        planned = memory.waits.planned if memory.waits else None
        if planned != self._waits:  # The memory comes from before a restart.
            self._waits, layout = planned, choose(self._factory, planned)[0]
            if layout != self.engine.model.layout:
                self._replace(Engine(self._factory, layout, self._open_solver), "flow_times")
        factory, facts = self._factory, self.engine.facts(state)
        if factory.planning.policy == "adaptive":
            stance, memory = self._adaptive.stance(facts, memory)
        else:
            fixed = [Protection(p.buffer_time or 0.0, p.buffer or 0.0) for p in factory.products]
            stance = Stance(self.engine.model.layout.formulation == "exact", fixed)
            memory = memory.model_copy(update={"delays": {}})
        return facts, with_frozen(factory, state, memory, stance), memory

    def _solve_report(self, solved: Solved) -> Solve:
        policy, formulation = self._factory.planning.policy, self.engine.model.layout.formulation
        return Solve(policy, formulation, self.solver_name, self.solver_reason, *solved.outcome[1:])

    def _buffers(self, stance: Stance, solved: Solved) -> list[Buffer]:
        return [
            Buffer(product.name, protection.time, lots, product.has_fixed_buffer)
            for product, protection, lots in zip(
                self._factory.products, stance.protection, solved.posed.buffer_lots, strict=True
            )
        ]

    def _watch_flow_times(self, facts: Facts, stance: Stance, memory: Memory) -> Memory:
        """Observes waits, and starts building a model on them once they have drifted far."""
        factory, layout, state = self._factory, self.engine.model.layout, facts.state
        if layout.formulation != "aggregated":
            return memory
        waits = self._observer.observe(memory.waits, state, facts.floor, layout)
        if waits is None or waits is memory.waits:
            return memory
        if self._pending is None and (drifted := self._observer.drifted(waits, layout)):

            def build() -> Engine:
                engine = Engine(factory, choose(factory, drifted)[0], self._open_solver)
                engine.solve(engine.facts(state), stance)  # So that it comes with a warm basis.
                return engine

            builder = ThreadPoolExecutor(1)
            self._pending = _Rebuild(builder.submit(build), drifted, state.now)
            builder.shutdown(wait=False)
        return memory.model_copy(update={"waits": waits})

    def _take_rebuilt(self, now: Moment, memory: Memory) -> Memory:
        pending, old = self._pending, self.engine.model.layout
        if pending is None:
            return memory
        # On the events clock the change comes at a set time, so that a run can be repeated.
        on_events = self._factory.planning.clock == "events"
        if not (now >= pending.begun + old.period if on_events else pending.engine.done()):
            return memory
        self._pending = None
        self._replace(pending.engine.result(), "flow_times")
        self._waits = pending.waits
        return with_planned_waits(
            self._factory, memory, pending.waits, old, self.engine.model.layout
        )

    def _drop_pending(self) -> None:
        pending, self._pending = self._pending, None
        if pending and pending.engine.exception() is None:
            pending.engine.result().solver.close()

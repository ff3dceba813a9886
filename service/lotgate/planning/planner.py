"""Holds one factory's model in a solver, and turns each state into a plan."""

from collections import Counter
from dataclasses import replace

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK
from lotgate.planning.adaptive import Adaptive
from lotgate.planning.choice import choose
from lotgate.planning.demand import Demand, demand_of
from lotgate.planning.dispatch import Dispatcher
from lotgate.planning.floor import Floor, floor_of
from lotgate.planning.limits import Posed, Protection, Stance, pose
from lotgate.planning.memory import Memory, Published
from lotgate.planning.model import Model
from lotgate.planning.outlook import outlook_of
from lotgate.planning.plan import Buffer, Plan, Solve
from lotgate.planning.releases import accrued, round_releases, shift, still_to_make, with_priorities
from lotgate.planning.resolve import Outcome, resolve
from lotgate.solvers.protocol import Limits, OpenSolver
from lotgate.state.state import State


class Planner:
    def __init__(self, factory: Factory, open_solver: OpenSolver) -> None:
        self.rebuilds: Counter[str] = Counter()
        self._open_solver = open_solver
        self.factory = factory
        self.model = Model(factory, choose(factory)[0])
        self.solver = open_solver(self.model.program)
        self._adaptive = Adaptive(self.model)
        self._dispatcher = Dispatcher(factory)
        self._last: tuple[Limits, Outcome] | None = None

    @property
    def solver_name(self) -> str:
        return self.solver.name

    @property
    def solver_reason(self) -> str:
        return self.solver.reason

    def update(self, factory: Factory) -> None:
        self.close()
        rebuilds = self.rebuilds
        self.__init__(factory, self._open_solver)
        self.rebuilds = rebuilds + Counter(["structure"])

    def close(self) -> None:
        self.solver.close()

    def plan(self, state: State, memory: Memory) -> tuple[Plan, Memory]:
        factory, model, planning = self.factory, self.model, self.factory.planning
        floor, demand = (
            floor_of(factory, state),
            demand_of(factory, state, 2 * model.layout.horizon),
        )
        if planning.policy == "adaptive":
            stance, memory = self._adaptive.stance(state, floor, demand, memory)
        else:
            whole = model.layout.formulation == "exact"
            stance = Stance(
                whole, [Protection(p.buffer_time or 0.0, p.buffer or 0.0) for p in factory.products]
            )
        if planning.frozen_window and memory.published:
            frozen = [
                (factory.product_index[name], time - state.now, lots)
                for name, last in memory.published.items()
                if name in factory.product_index
                for time, lots in still_to_make(last, state.released.get(name, 0))
                if time - state.now < planning.frozen_window - TICK
            ]
            stance = replace(stance, frozen=frozen, frozen_until=planning.frozen_window)
        posed = pose(model, state, floor, demand, stance)
        limits = posed.limits
        if (
            self._last
            and np.array_equal(self._last[0].rhs, limits.rhs)
            and np.array_equal(self._last[0].upper, limits.upper)
            and self._last[0].constant == limits.constant
        ):
            outcome = self._last[1]._replace(iterations=0, seconds=0.0)
        else:
            outcome = resolve(
                model,
                self.solver,
                limits,
                planning.gap if stance.whole else None,
                planning.time_limit,
            )
            self._last = limits, outcome

        published, releases, moved, shared = {}, [], 0.0, 0.0
        for index, product in enumerate(factory.products):
            last, released = memory.published.get(product.name), state.released.get(product.name, 0)
            starts = outcome.values[model.starts[index][0]]
            phase = rate = 0.0
            if model.layout.formulation == "aggregated":
                rate = starts[0] / model.layout.period
                phase = (
                    accrued(last, released, state.now - (memory.planned_at or 0)) if last else 0.0
                )
            times, lots = round_releases(
                model.layout, model.layout.routes[index].stages[0].times, starts, phase
            )
            times = np.maximum(times - stance.protection[index].head_start, stance.frozen_until)
            merged: dict[float, int] = {}
            kept = [(time, count) for p, time, count in stance.frozen if p == index]
            for time, count in [*kept, *zip(times.tolist(), lots.tolist(), strict=True)]:
                merged[state.now + time] = merged.get(state.now + time, 0) + int(count)
            new = published[product.name] = Published(
                released=released,
                times=list(merged),
                lots=list(merged.values()),
                phase=phase,
                rate=rate,
            )
            survival = model.to_finish[index][0]
            covered = posed.supply.expected[index] - survival * sum(count for _, count in kept)
            releases += with_priorities(product.name, new, demand[index], covered, survival)
            if last:
                minutes, count = shift(last, new, state.now)
                moved, shared = moved + minutes, shared + count
        releases.sort(key=lambda release: release.time)
        plan = Plan(
            state.now,
            releases,
            Solve(
                planning.policy,
                model.layout.formulation,
                self.solver.name,
                self.solver.reason,
                *outcome[1:],
            ),
            [
                Buffer(
                    p.name,
                    each.time + each.head_start,
                    lots,
                    p.buffer is not None or p.buffer_time is not None,
                )
                for p, each, lots in zip(
                    factory.products, stance.protection, posed.buffer_lots, strict=True
                )
            ],
            self._dispatcher.advise(state, floor, demand),
            outlook_of(model, state, demand, posed, outcome.values),
            None if state.wip_at is None else state.now - state.wip_at,
            moved / shared if shared else None,
        )
        return plan, memory.model_copy(update={"published": published, "planned_at": state.now})

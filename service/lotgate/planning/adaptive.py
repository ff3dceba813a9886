"""The adaptive policy: PSTPT on expected capacity, with buffers that set themselves."""

import math

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.planning.demand import Demand
from lotgate.planning.engine import Facts
from lotgate.planning.floor import Floor
from lotgate.planning.learning import delays
from lotgate.planning.learning.workload import Workload
from lotgate.planning.limits import Protection, Stance
from lotgate.planning.memory import Delays, Memory
from lotgate.planning.model import Model
from lotgate.solvers.protocol import Floats
from lotgate.state.state import State

HEAD = 1.0
DERATE = 1.0
SCALE = 1.0


class Adaptive:
    def __init__(self, model: Model) -> None:
        self._factory, self._layout = model.factory, model.layout
        self._workload = Workload(model.factory)
        self._availability = np.array([s.availability for s in model.factory.stations])
        costs = model.factory.costs
        self._risk = costs.holding / (costs.holding + costs.backorder)
        self._flow = max(route.flow_time for route in model.layout.routes) + model.layout.period

    def stance(self, facts: Facts, memory: Memory) -> tuple[Stance, Memory]:
        state, floor, demand = facts
        horizon, now = self._layout.horizon, state.now
        elapsed = now - (memory.planned_at or now)
        rates = self._workload.rates(demand, horizon)
        mean, deviation = self._workload.delay(rates)
        guesses = mean + deviation * (math.log(1 / self._risk) - 1)
        if self._layout.formulation == "aggregated":
            guesses -= mean
        overload, quiet_until = self._overload(state, floor, demand, rates, guesses, memory)

        learned, protection = {}, []
        head_start = HEAD * float(mean.max())
        for index, product in enumerate(self._factory.products):
            stock = state.stock.get(product.name, 0)
            produced = stock + state.withdrawn.get(product.name, 0)
            guess = max(float(guesses[index]), 0.0)
            scale = max(float(deviation[index]), self._layout.period) / 2
            last = memory.delays.get(product.name) or delays.start(now, produced, scale, guess)
            weights = last.weights
            if now >= quiet_until:
                weights = delays.observe(last, now, produced, self._risk, horizon)
            buffer = min(max(SCALE * delays.needed(last, weights, self._risk, guess), 0.0), horizon)
            if product.buffer is not None or product.buffer_time is not None:
                buffer = product.buffer_time or 0.0
            learned[product.name] = Delays(
                scale=last.scale,
                weights=weights,
                at=now if produced != last.produced else max(last.at, state.wip_at or 0),
                produced=produced,
                next_due=delays.next_due(demand[index], stock, now),
                in_effect=buffer
                + (last.in_effect - buffer) * math.exp(-elapsed / (self._flow + buffer)),
            )
            ahead = min(head_start, buffer) if product.buffer is None else head_start
            protection.append(Protection(max(buffer - ahead, 0), product.buffer or 0.0, ahead))
        update = {"delays": learned, "overload": overload, "quiet_until": quiet_until}
        return Stance(False, protection, self._availability**DERATE), memory.model_copy(
            update=update
        )

    def _overload(
        self,
        state: State,
        floor: Floor,
        demand: list[Demand],
        rates: Floats,
        guesses: Floats,
        memory: Memory,
    ) -> tuple[Minutes, float]:
        horizon, now, workload = self._layout.horizon, state.now, self._workload
        if not memory.delays:
            short = np.array(
                [d.lots[d.due < self._flow + g].sum() for d, g in zip(demand, guesses, strict=True)]
            )
            short -= np.bincount([lot.product for lot in floor.lots], minlength=len(short))
            short -= [state.stock.get(product.name, 0) for product in self._factory.products]
            return float(
                (np.maximum(short, 0) @ workload.work / workload.machines).max()
            ), now + self._flow
        load = float(workload.load(rates, [a for a in floor.absences], horizon).max())
        overload = max(
            memory.overload + (min(load, 2) - 1) * (now - (memory.planned_at or now)), 0.0
        )
        overloaded = overload > horizon / 4 or (
            overload > 0 and (memory.planned_at or 0) < memory.quiet_until
        )
        return overload, now + self._flow if overloaded else memory.quiet_until

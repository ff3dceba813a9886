"""The adaptive policy: PSTPT on the capacity that can be counted on, with buffers against chance.

docs/adaptive.md gives the reasoning and the results.
"""

import math
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.product import Product
from lotgate.factory.units import Minutes
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.lessons import Learned
from lotgate.planning.memory import Delays, Memory
from lotgate.planning.policies import delays
from lotgate.planning.policies.overload import track
from lotgate.planning.policies.parameters import ADAPTIVE
from lotgate.planning.policies.queueing import QueueingModel
from lotgate.planning.policies.terms import PolicyTerms, SafetyBuffer, UsableCapacity


class _Conditions(NamedTuple):
    ordinary: bool
    """Not in an overload or its wake, so that delays are due to chance."""
    spare: float
    """The share of the busiest station's capacity that is left for building buffers."""
    spell: Minutes
    """How long a spell of good or bad luck lasts, within which delays are correlated."""


class Adaptive:
    def __init__(
        self,
        factory: Factory,
        declared: Factory,
        layout: Layout,
        users: list[dict[int, int]],
        searched: bool,
    ) -> None:
        """`factory` is the `declared` one with any observed values in it.

        `searched`: releases are searched for on the twin, so buffers are only a first guess.
        """
        self._factory, self._declared, self._searched = factory, declared, searched
        self._layout, self._users = layout, users
        self._availability = np.array([each.availability for each in factory.stations])
        self._risk = factory.costs.risk
        """The share of lots that it pays to let be late."""

    @cached_property
    def _queueing(self) -> QueueingModel:
        return QueueingModel(self._factory, self._declared)

    def terms(self, facts: Facts, learned: Learned, memory: Memory) -> tuple[PolicyTerms, Memory]:
        if self._searched:
            return self._by_the_twin(learned), memory
        pressure = track(memory, self._factory, self._queueing, facts, self._layout)
        rates = np.array(list(pressure.rates.values()))
        load = self._queueing.cautious_load(rates, facts.state)
        means, deviations = self._queueing.delay(rates, load)
        spare = np.maximum(1 - self._queueing.minutes(rates), 0)
        flow = self._layout.longest_flow
        conditions = _Conditions(
            ordinary=facts.state.now >= pressure.quiet_until,
            spare=float(spare.min()),
            spell=max(flow, self._queueing.settling_time(rates, load) / 4),
        )
        guesses = list(map(self._first_guess, means.tolist(), deviations.tolist()))
        seen, safety = {}, []
        for product, guess, deviation, head_start in zip(
            self._factory.products,
            guesses,
            deviations.tolist(),
            self._head_starts(means, spare),
            strict=True,
        ):
            buffer, seen[product.name] = self._buffer(
                product, guess, deviation, facts, memory, conditions
            )
            safety.append(SafetyBuffer(buffer, product.buffer or 0.0, head_start))
        usable = UsableCapacity(self._availability, self._margins(rates, spare), flow)
        queue = 0.0 if conditions.ordinary else self._queue(max(guesses))
        terms = PolicyTerms(whole=False, safety=safety, usable=usable, queue=queue)
        return terms, memory.model_copy(update={"delays": seen, "pressure": pressure})

    def _by_the_twin(self, learned: Learned) -> PolicyTerms:
        safety = [
            SafetyBuffer.fixed(product)
            if product.has_fixed_buffer
            else SafetyBuffer(self._first_guess(0.0, spread))
            for product, spread in zip(self._factory.products, learned.spread.tolist(), strict=True)
        ]
        margins = np.zeros(len(self._availability))
        usable = UsableCapacity(self._availability, margins, 0.0)
        return PolicyTerms(whole=False, safety=safety, usable=usable)

    def _buffer(
        self,
        product: Product,
        guess: Minutes,
        deviation: Minutes,
        facts: Facts,
        memory: Memory,
        conditions: _Conditions,
    ) -> tuple[Minutes, Delays]:
        state, name, layout = facts.state, product.name, self._layout
        index, flow = self._factory.product_index[name], layout.longest_flow
        last = memory.delays.get(name) or delays.start(state, name, max(deviation, layout.period))
        # A component's stock is mostly meant for assemblies, so its own orders always look early.
        if conditions.ordinary and not self._users[index]:
            weights = delays.observe(last, state, name, self._risk, conditions.spell, deviation)
        else:
            weights = last.weights
        elapsed = state.now - (memory.planned_at or state.now)
        gained, faded = elapsed * conditions.spare, 1 - math.exp(-elapsed / flow)
        if product.has_fixed_buffer:
            buffer = product.buffer_time or 0.0
        else:
            needed = delays.needed(last.scale, weights, self._risk, guess)
            if last.planned is not None:  # It falls no faster than it could be built again.
                needed = max(needed, last.planned - gained)
            buffer = min(max(needed, -flow / 2), layout.horizon)
        in_effect = delays.in_effect(last, buffer, gained, faded)
        if not conditions.ordinary:  # An overload uses the buffer up, so it must be built again.
            in_effect = min(in_effect, 0.0)
        seen = delays.follow(last, state, name, facts.demand[index])
        seen.weights, seen.planned, seen.in_effect = weights, buffer, in_effect
        return buffer, seen

    def _first_guess(self, mean: Minutes, deviation: Minutes) -> Minutes:
        """The delay that a share `risk` of lots exceeds, if delays have an exponential tail."""
        guess = mean + deviation * (math.log(1 / self._risk) - 1)
        return min(max(guess, 0.0), self._layout.horizon)

    def _head_starts(self, mean_delays: Floats, spare: Floats) -> list[Minutes]:
        """Each product's head start. A component adds its assemblies', or they would wait.

        It is at least one run on the route's busiest station. Every plan lays its grids afresh, and
        would otherwise leave that station idle until the next grid point that a new lot can reach.
        """
        runs = [
            min(route.stages, key=lambda stage: spare[list(stage.load)].min(initial=1)).grid
            for route in self._layout.routes
        ]
        wanted = np.maximum(ADAPTIVE.head_start * mean_delays, np.multiply(runs, mean_delays > 0))
        starts: list[Minutes] = np.minimum(wanted, self._layout.horizon / 4).tolist()
        for product in reversed(self._factory.components_first):
            index = self._factory.product_index[product.name]
            starts[index] += max((starts[user] for user in self._users[index]), default=0.0)
        return starts

    def _queue(self, guess: Minutes) -> Minutes:
        """The queue for an overload. It need not outlast a repair, or the refilling of the route.

        Near full load the guess is mostly the bottleneck's own backlog, which no queue helps with.
        """
        repair = max(station.mttr or 0.0 for station in self._factory.stations)
        return min(ADAPTIVE.queue * guess, max(self._layout.longest_flow, repair))

    def _margins(self, rates: Floats, spare: Floats) -> Floats:
        """By station: the share of capacity held back, so that protection grows with planned load.

        Over a busy stretch of length t, a station falls behind by z * sqrt(volatility * t) with the
        accepted risk. The margin is that curve's slope in the middle of the horizon.
        """
        z = max(NormalDist().inv_cdf(1 - self._risk), 0.0)
        slope = z * np.sqrt(self._queueing.volatility(rates) / (2 * self._layout.horizon))
        return np.minimum(slope, ADAPTIVE.margin * spare)

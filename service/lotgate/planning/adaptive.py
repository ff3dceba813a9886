"""The adaptive policy: PSTPT on the capacity that can be counted on, with learned buffers.

docs/adaptive.md gives the reasoning, and what each part is worth.
"""

import math
from statistics import NormalDist

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.planning.capacity import Reliance
from lotgate.planning.engine import Facts
from lotgate.planning.learning import delays
from lotgate.planning.learning.pressure import track
from lotgate.planning.learning.workload import Workload
from lotgate.planning.limits import Protection, Stance
from lotgate.planning.memory import Memory
from lotgate.planning.model import Model
from lotgate.solvers.protocol import Floats

HEAD = 0.5
MARGIN = 1.0
SPARE = 0.5
"""The most of a station's spare capacity that is held back."""


class Adaptive:
    def __init__(self, model: Model) -> None:
        self._factory, self._layout = model.factory, model.layout
        self._workload = Workload(model.factory)
        self._availability = np.array([each.availability for each in model.factory.stations])
        costs = model.factory.costs
        self._risk = costs.holding / (costs.holding + costs.backorder)
        """The share of lots that it pays to let be late."""
        self._flow = model.layout.longest_flow

    def stance(self, facts: Facts, memory: Memory) -> tuple[Stance, Memory]:
        state, horizon = facts.state, self._layout.horizon
        pressure = track(memory.pressure, self._factory, self._workload, facts, self._layout)
        rates = np.array(list(pressure.rates.values()))
        means, deviations = self._workload.delay(rates)
        learned, protection = {}, []
        for product, demand, mean, deviation in zip(
            self._factory.products, facts.demand, means.tolist(), deviations.tolist(), strict=True
        ):
            guess = self._first_guess(mean, deviation)
            last = memory.delays.get(product.name)
            last = last or delays.start(
                state, product.name, max(deviation, self._layout.period), guess
            )
            weights = last.weights
            if state.now >= pressure.quiet_until:
                weights = delays.observe(last, state, product.name, self._risk, horizon)
            buffer = delays.needed(last.scale, weights, self._risk, guess)
            buffer = min(max(buffer, -self._flow / 2), horizon)
            if product.has_fixed_buffer:
                buffer = product.buffer_time or 0.0
            # A lot reaches finished stock under the buffer that held when it was released.
            lag = math.exp(-(state.now - (memory.planned_at or 0)) / (self._flow + buffer))
            in_effect = buffer + (last.in_effect - buffer) * lag
            learned[product.name] = delays.follow(
                last, state, product.name, demand, weights, in_effect
            )
            head_start = HEAD * mean
            protection.append(Protection(buffer, product.buffer or 0.0, head_start))
        stance = Stance(
            False, protection, Reliance(self._availability, self._margins(rates), self._flow)
        )
        return stance, memory.model_copy(update={"delays": learned, "pressure": pressure})

    def _first_guess(self, mean: Minutes, deviation: Minutes) -> Minutes:
        """The delay that a share `risk` of lots exceeds, if delays have an exponential tail."""
        # The aggregated formulation's flow times allow for the mean delay already.
        allowed = mean if self._layout.formulation == "aggregated" else 0.0
        return max(mean - allowed + deviation * (math.log(1 / self._risk) - 1), 0.0)

    def _margins(self, rates: Floats) -> Floats:
        """By station: the share of capacity held back, so that protection grows with planned load.

        Over a busy stretch of length t, a station falls behind by z * sqrt(volatility * t) with the
        accepted risk. The margin is that curve's slope in the middle of the horizon.
        """
        z = max(NormalDist().inv_cdf(1 - self._risk), 0.0)
        slope = z * np.sqrt(self._workload.volatility(rates) / (2 * self._layout.horizon))
        spare = np.maximum(1 - self._workload.minutes(rates), 0)
        return np.minimum(MARGIN * slope, SPARE * spare)

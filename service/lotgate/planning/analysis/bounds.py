"""The earliest that an order could be ready, if no lot ever waited for a machine."""

import math
from collections.abc import Callable

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import LONGEST, Minutes
from lotgate.factory.working_time import WorkingTime
from lotgate.planning.inputs.facts import Facts
from lotgate.solvers.protocol import Floats


class Bounds:
    """It keeps the shifts, and leaves out holds, downtime, setups, rework and sampled steps.

    The order gets its product's first lots, so no plan at all can do better at mean step times.
    """

    def __init__(self, factory: Factory, facts: Facts) -> None:
        self._factory, self._facts = factory, facts
        self._known: dict[str, tuple[Floats, Minutes]] = {}
        span = min(10 * factory.horizon, LONGEST)
        shifts = {
            each.name: WorkingTime(each, factory.zone, facts.state.now, 0, span).after
            for each in factory.calendars
        }
        self._after: dict[str, Callable[[Floats, Minutes], Floats]] = {
            each.name: shifts[each.calendar] if each.calendar else np.add
            for each in factory.stations
        }
        self._span = span

    def ready(self, product: str, lots: int) -> Minutes:
        """From now."""
        if product not in self._known:
            self._known[product] = self._finishes(product)
        on_floor, new = self._known[product]
        missing = lots - self._facts.state.stock.get(product, 0)
        if missing <= 0:
            return 0.0
        return min(float(on_floor[missing - 1]) if missing <= len(on_floor) else math.inf, new)

    def _finishes(self, name: str) -> tuple[Floats, Minutes]:
        """When the lots on the floor could be finished, in order, and when a new one could."""
        product, index = self._factory.product(name), self._factory.product_index[name]
        start = max((self.ready(each.product, each.lots) for each in product.components), default=0)
        places = [(0, start)]
        for _, at, remaining, _, _ in (x for x in self._facts.floor.lots if x.product == index):
            if remaining is None:
                places.append((at, 0.0))
            else:
                places.append((at + 1, max(remaining + product.route[at].transport, 0.0)))
        next_steps, times = np.array(places, float).T
        for place, step in enumerate(product.route):
            if step.sampling == 1:
                mine, on_machine = next_steps <= place, min(step.time, step.machine_minutes)
                if on_machine:
                    done = self._after[step.station](times[mine], on_machine)
                    times[mine] = np.minimum(done, np.maximum(times[mine], self._span) + on_machine)
                times[mine] += step.time - on_machine + step.transport
        return np.sort(times[1:]), float(times[0])

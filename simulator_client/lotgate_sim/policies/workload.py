"""Rules that watch the bottleneck: workload regulating, and starvation avoidance."""

import math
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Mapping
from itertools import accumulate

from lotgate.factory.definition import Factory
from lotgate.factory.product import Product
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.demand import Due
from lotgate_sim.fab.lot import Lot
from lotgate_sim.policies.pull import PullRule, step_work


def replenishment_time(factory: Factory, station: str) -> Minutes:
    """The longest raw time from a release to its first visit to the station."""
    times = [0.0]
    for product in factory.products:
        visits = [place for place, step in enumerate(product.route) if station in step.stations]
        if visits:
            times.append(_arrival_times(product)[visits[0]])
    return max(times)


def _arrival_times(product: Product) -> list[Minutes]:
    return [0.0, *accumulate(product.raw_step_times(product.usual_pieces))]


class _BottleneckRule(PullRule):
    """Admits lots while the work that counts against the bottleneck is below `threshold`."""

    def __init__(self, bottleneck: str, threshold: Minutes) -> None:
        self._bottleneck, self._threshold = bottleneck, threshold
        self._load = 0.0

    @abstractmethod
    def weights(self, product: Product, work: list[Minutes]) -> list[Minutes]:
        """By step: the minutes that a lot which waits there adds to the bottleneck's load."""

    def prepare(self) -> None:
        factory = self.fab.factory
        self._station = self.fab.stations[self._bottleneck]
        self._work = {
            p.name: [work.get(self._bottleneck, 0.0) for work in step_work(factory, p)]
            for p in factory.products
        }
        self._weights = {p.name: self.weights(p, self._work[p.name]) for p in factory.products}
        visits = [work for route in self._work.values() for work in route if work]
        self._least_pause = sum(visits) / len(visits) / 4 if visits else math.inf

    def look(self) -> None:
        super().look()
        weights, work = self._weights, self._work
        total = 0.0
        for lot in self.fab.lots.values():
            size = self.size_of(lot.product, lot.pieces)
            total += size * weights[lot.product][lot.operation.index]
            if lot.leaves is not None:
                total -= size * work[lot.product][lot.operation.index]
        # A lot on one of its machines counts with what is left of it.
        for machine in self._station.machines:
            for lot in machine.lots:
                done = max(1 - machine.expected_rest() / lot.timing.time, 0.0)
                size = self.size_of(lot.product, lot.pieces)
                total -= done * size * work[lot.product][lot.operation.index]
        self._load = total

    def lot_released(self, lot: Lot) -> None:
        super().lot_released(lot)
        self._load += self._weights[lot.product][0] * self.size_of(lot.product, lot.pieces)

    def admits(self, product: str) -> bool:
        excess = self._load - self._threshold
        if excess < 0 or not self._weights[product][0]:
            return True
        # The load cannot fall faster than the machines work, so there is no need to look sooner.
        pause = max(excess, self._least_pause) / len(self._station.machines)
        self.alarm.set(self.fab.env.now + pause + TICK)
        return False


class WorkloadRegulating(_BottleneckRule):
    """Wein's rule, as the paper has it: all bottleneck work left on the floor counts. The product
    furthest behind its demand goes first, unless it has `stock_cap` finished lots."""

    def __init__(self, bottleneck: str, threshold: Minutes, stock_cap: float) -> None:
        super().__init__(bottleneck, threshold)
        self._stock_cap = stock_cap

    def prepare(self) -> None:
        super().prepare()
        self._stock = self.fab.warehouse.stock.copy()
        self._caps = dict.fromkeys(self.fab.on_floor, self._stock_cap)
        for product in self.fab.factory.products:
            for part in product.components:
                needed = part.quantity * product.usual_pieces / self._usual[part.product]
                self._caps[part.product] = max(self._caps[part.product], needed)

    def weights(self, product: Product, work: list[Minutes]) -> list[Minutes]:
        return list(accumulate(reversed(work)))[::-1]

    def look(self) -> None:
        super().look()
        self._stock = self.fab.warehouse.stock.copy()

    def wanted_from(self, product: str) -> Minutes:
        lots = self._stock[product] / self._usual[product]
        if not self._weights[product][0]:  # The threshold never stops it.
            lots += self.on_floor[product]
        required = self.fab.requirements.need(product)[0] < math.inf
        return 0.0 if required and lots < self._caps[product] else math.inf

    def urgency(self, product: str, wanted_from: Minutes) -> float:
        return self.fab.requirements.lots_ahead(product, self.fab.env.now)

    def shipped(self, due: Due, lots: int) -> None:
        self._stock[due.row.product] -= lots
        self.alarm.set(self.fab.env.now)


class StarvationAvoidance(_BottleneckRule):
    """Glassey and Resende's rule. It counts the bottleneck's repairs, and the work that gets there
    no later than a new lot could. Lots due within their `lookahead` queue for release."""

    def __init__(
        self, bottleneck: str, threshold: Minutes, lookahead: Mapping[str, Minutes]
    ) -> None:
        super().__init__(bottleneck, threshold)
        self._lookahead = lookahead

    def prepare(self) -> None:
        self._reach = replenishment_time(self.fab.factory, self._bottleneck) + TICK
        super().prepare()

    def weights(self, product: Product, work: list[Minutes]) -> list[Minutes]:
        arrives, before = _arrival_times(product)[:-1], [0.0, *accumulate(work)]
        return [
            before[bisect_right(arrives, time + self._reach)] - before[place]
            for place, time in enumerate(arrives)
        ]

    def look(self) -> None:
        super().look()
        self._load += self._station.stopped.count * (self._station.spec.mttr or 0.0)

    def wanted_from(self, product: str) -> Minutes:
        return self.fab.requirements.need(product)[0] - self._lookahead[product]

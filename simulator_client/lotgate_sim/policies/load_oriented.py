"""Bechte's load-oriented release."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from lotgate.factory import load
from lotgate.factory.units import Minutes
from lotgate_sim.fab.lot import Lot, Operation
from lotgate_sim.policies.pull import PullRule


class LoadOriented(PullRule):
    """Once a `period`, releases lots due within their `lookahead`, while no station on their route
    is loaded to `limit` times what it can do in a period. Work that has yet to reach a station is
    divided by `limit` for each step on the way."""

    def __init__(self, limit: float, period: Minutes, lookahead: Mapping[str, Minutes]) -> None:
        self._limit, self._period, self._lookahead = limit, period, lookahead

    def prepare(self) -> None:
        factory = self.fab.factory
        self._next_period = 0.0
        self._work = {
            operation: count * load.machine_minutes(operation.step, operation.station.spec)
            for product in factory.products
            for operation, count in zip(
                self.fab.routes[product.name], load.passes(product), strict=True
            )
        }
        self._limits = {
            station.name: self._limit * self._period * load.mean_machines(factory, station)
            for station in factory.stations
        }
        self._of_release = {
            name: self._accounts(Counter(route[:1]), [route])
            for name, route in self.fab.routes.items()
        }

    def _accounts(
        self, lots: Counter[Operation], routes: list[list[Operation]]
    ) -> dict[str, Minutes]:
        accounts: dict[str, Minutes] = defaultdict(float)
        for route in routes:
            coming = 0.0
            for operation in route:
                coming = coming / self._limit + lots[operation]
                if work := self._work[operation]:
                    accounts[operation.step.station] += coming * work
        return accounts

    def review(self) -> None:
        if self.fab.env.now >= self._next_period - self._period / 1000:
            self._next_period += self._period
            super().review()
        self.alarm.set(self._next_period)

    def look(self) -> None:
        super().look()
        self._loads = self._accounts(self.next_steps(), list(self.fab.routes.values()))

    def lot_released(self, lot: Lot) -> None:
        super().lot_released(lot)
        for station, work in self._of_release[lot.product].items():
            self._loads[station] += work

    def wanted_from(self, product: str) -> Minutes:
        return self.fab.requirements.need(product)[0] - self._lookahead[product]

    def admits(self, product: str) -> bool:
        return all(self._loads[name] < self._limits[name] for name in self._of_release[product])

"""Bechte's load-oriented release."""

from collections.abc import Mapping

from lotgate.factory import load
from lotgate.factory.units import Minutes
from lotgate_sim.policies.load_accounts import LoadAccountRule


class LoadOriented(LoadAccountRule):
    """Once a `period`, releases lots due within their `lookahead`, while no station on their route
    is loaded to `limit` times what it can do in a period. Work that has yet to reach a station is
    divided by `limit` for each step on the way."""

    def __init__(self, limit: float, period: Minutes, lookahead: Mapping[str, Minutes]) -> None:
        super().__init__(period, lookahead, discount=limit)
        self._limit = limit

    def prepare(self) -> None:
        super().prepare()
        factory = self.fab.factory
        self._limits = {
            station.name: self._limit * self._period * load.mean_machines(factory, station)
            for station in factory.stations
        }

    def review(self) -> None:
        if self.period_begins():
            super().review()
        self.alarm.set(self._next_period)

    def look(self) -> None:
        super().look()
        self.count_loads()

    def admits(self, product: str) -> bool:
        return all(self.loads[name] < self._limits[name] for name in self.of_release[product])

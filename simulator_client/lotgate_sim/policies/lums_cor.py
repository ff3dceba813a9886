"""LUMS COR: workload control with a corrected load, and a pull when a station starves.

As in Thürer, Stevenson, Silva, Land and Fredendall (2012).
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

from lotgate.factory import load
from lotgate.factory.units import Minutes
from lotgate_sim.fab.lot import Lot, Operation
from lotgate_sim.policies.pull import PullRule


class LumsCor(PullRule):
    """Lots due within their `lookahead` form a pool, the earliest first.

    Once a `period`, each is released if it keeps all stations on its route within `norm` minutes
    of work for each machine. A step's work counts until it is done, divided by its place in the
    route. At any time, a station that runs dry takes the first lot of the pool that begins there.
    """

    def __init__(self, norm: Minutes, period: Minutes, lookahead: Mapping[str, Minutes]) -> None:
        self._norm, self._period, self._lookahead = norm, period, lookahead

    def prepare(self) -> None:
        fab, factory = self.fab, self.fab.factory
        self._next_period, self._periodic = 0.0, False
        self._work = {
            each: count * load.machine_minutes(each.step, each.station.spec) / (each.index + 1)
            for product in factory.products
            for each, count in zip(fab.routes[product.name], load.passes(product), strict=True)
        }
        self._norms = {
            s.name: self._norm * load.mean_machines(factory, s) for s in factory.stations
        }
        self._of_release = {
            name: self._accounts(Counter(route[:1]), [route]) for name, route in fab.routes.items()
        }
        self._loads: dict[str, Minutes] = defaultdict(float)
        self._pulled: set[str] = set()
        for route in fab.routes.values():
            route[0].station.on_starving = lambda: self.alarm.set(fab.env.now)

    def _accounts(
        self, lots: Counter[Operation], routes: list[list[Operation]]
    ) -> dict[str, Minutes]:
        accounts: dict[str, Minutes] = defaultdict(float)
        for route in routes:
            coming = 0
            for operation in route:
                coming += lots[operation]
                if work := coming * self._work[operation]:
                    accounts[operation.step.station] += work
        return accounts

    def review(self) -> None:
        self._periodic = self.fab.env.now >= self._next_period - self._period / 1000
        self._next_period += self._period * self._periodic
        self._pulled.clear()
        super().review()
        self.alarm.set(self._next_period)

    def look(self) -> None:
        super().look()
        if self._periodic or self.fab.scenario.reality.snapshot_every:
            self._loads = self._accounts(self.next_steps(), list(self.fab.routes.values()))

    def lot_released(self, lot: Lot) -> None:
        super().lot_released(lot)
        self._pulled.add(lot.operation.step.station)
        for station, work in self._of_release[lot.product].items():
            self._loads[station] += work

    def wanted_from(self, product: str) -> Minutes:
        return self.fab.requirements.need(product)[0] - self._lookahead[product]

    def admits(self, product: str) -> bool:
        first = self.fab.routes[product][0].station
        if first.idle and not first.waiting.count and first.spec.name not in self._pulled:
            return True
        return self._periodic and all(
            self._loads[name] + work <= self._norms[name] or not self._loads[name]
            for name, work in self._of_release[product].items()
        )

"""LUMS COR: workload control with a corrected load, and a pull when a station starves.

As in Thürer, Stevenson, Silva, Land and Fredendall (2012).
"""

from collections.abc import Mapping

from lotgate.factory import load
from lotgate.factory.units import Minutes
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.operation import Operation
from lotgate_sim.policies.load_accounts import LoadAccountRule


class LumsCor(LoadAccountRule):
    """Lots due within their `lookahead` form a pool, the earliest first.

    Once a `period`, each is released if it keeps all stations on its route within `norm` minutes
    of work for each machine. A step's work counts until it is done, divided by its place in the
    route. At any time, a station that runs dry takes the first lot of the pool that begins there.
    """

    def __init__(self, norm: Minutes, period: Minutes, lookahead: Mapping[str, Minutes]) -> None:
        super().__init__(period, lookahead, discount=1.0)
        self._norm = norm

    def prepare(self) -> None:
        super().prepare()
        fab, factory = self.fab, self.fab.factory
        self._periodic = False
        self._norms = {
            s.name: self._norm * load.mean_machines(factory, s) for s in factory.stations
        }
        self._pulled: set[str] = set()
        self._firsts = {
            name: [fab.stations[each] for each in route[0].step.stations]
            for name, route in fab.routes.items()
        }
        for station in (each for stations in self._firsts.values() for each in stations):
            station.on_starving = lambda: self.alarm.set(fab.env.now)

    def counted(self, operation: Operation, work: Minutes) -> Minutes:
        return work / (operation.index + 1)

    def review(self) -> None:
        self._periodic = self.period_begins()
        self._pulled.clear()
        super().review()
        self.alarm.set(self._next_period)

    def look(self) -> None:
        super().look()
        if self._periodic or self.fab.scenario.reality.snapshot_every:
            self.count_loads()

    def lot_released(self, lot: Lot) -> None:
        super().lot_released(lot)
        self._pulled.update(lot.operation.step.stations)

    def admits(self, product: str) -> bool:
        for first in self._firsts[product]:
            if first.idle and not first.waiting.count and first.spec.name not in self._pulled:
                return True
        size = self.size_of(product)
        return self._periodic and all(
            self.loads[name] + size * work <= self._norms[name] or not self.loads[name]
            for name, work in self.of_release[product].items()
        )

"""The base of the rules that release by each station's load of work."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from lotgate.factory.units import Minutes
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.operation import Operation
from lotgate_sim.policies.pull import PullRule, step_work


class LoadAccountRule(PullRule):
    """Keeps an account for each station. A lot is wanted once it is due within its `lookahead`.

    Work that has yet to reach a station is divided by `discount` for each step on the way.
    """

    def __init__(self, period: Minutes, lookahead: Mapping[str, Minutes], discount: float) -> None:
        self._period, self._lookahead, self._discount = period, lookahead, discount

    def prepare(self) -> None:
        fab, self._next_period = self.fab, 0.0
        self._work = {
            each: {station: self.counted(each, minutes) for station, minutes in work.items()}
            for p in fab.factory.products
            for each, work in zip(fab.routes[p.name], step_work(fab.factory, p), strict=True)
        }
        self.of_release = {
            name: self._accounts({route[0]: 1}, [route]) for name, route in fab.routes.items()
        }
        """By product and station: what one more usual lot adds."""
        self.loads: dict[str, Minutes] = defaultdict(float)

    def counted(self, operation: Operation, work: Minutes) -> Minutes:
        """How much of a step's work goes into the account."""
        return work

    def period_begins(self) -> bool:
        """Whether a new period has begun since the last call. If so, it moves on to the next."""
        begins = self.fab.env.now >= self._next_period - self._period / 1000
        self._next_period += self._period * begins
        return begins

    def count_loads(self) -> None:
        lots: dict[Operation, float] = defaultdict(float)
        for lot in self.fab.lots.values():
            if place := lot.operation.main if lot.leaves is None else lot.operation.next:
                lots[place] += self.size_of(lot.product, lot.pieces)
        self.loads = self._accounts(lots, self.fab.routes.values())

    def _accounts(
        self, lots: Mapping[Operation, float], routes: Iterable[list[Operation]]
    ) -> dict[str, Minutes]:
        """By station: the load of `lots`, which are keyed by their first unfinished step."""
        accounts: dict[str, Minutes] = defaultdict(float)
        for route in routes:
            coming = 0.0
            for operation in route:
                coming = coming / self._discount + lots.get(operation, 0)
                for station, work in self._work[operation].items():
                    accounts[station] += coming * work
        return accounts

    def lot_released(self, lot: Lot) -> None:
        super().lot_released(lot)
        for station, work in self.of_release[lot.product].items():
            self.loads[station] += work * self.size_of(lot.product, lot.pieces)

    def wanted_from(self, product: str) -> Minutes:
        return self.fab.requirements.need(product)[0] - self._lookahead[product]

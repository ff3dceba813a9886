"""A warehouse in which some stock serves only one order.

An order takes its own stock first. It takes other stock only once its material has come, and only
for what its own lots on the floor will not bring. When it closes, what it has left serves any.
"""

from collections import Counter, defaultdict
from functools import partial

from simpy import Environment

from lotgate.factory.lot_sizes import expected_good
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.clock import ORDERS, call_at
from lotgate_sim.fab.demand import Due
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.warehouse import Warehouse
from lotgate_sim.scenario import Scenario


class TiedWarehouse(Warehouse):
    def __init__(
        self, env: Environment, scenario: Scenario, dues: list[Due], observers: list[Observer]
    ) -> None:
        super().__init__(env, scenario.factory.product_index, dues, observers)
        self._counts_pieces = scenario.factory.counts_pieces
        self.reserved: Counter[str] = Counter()
        """By order: the stock that serves only it."""
        named = {row.order for row in scenario.wip}
        self.named_at_start = {due.order for due in dues if due.row.order in named}
        self._held_back: Counter[str] = Counter()
        """By product: all that is reserved."""
        self._own_lots: defaultdict[str, list[Lot]] = defaultdict(list)
        self._unshipped: Counter[str] = Counter()
        self._first: dict[str, Due] = {}
        for due in dues:
            self._unshipped[due.order] += due.lots
            self._first.setdefault(due.order, due)
        for time in {due.material for due in dues} - {0.0}:
            call_at(env, time, partial(self._material_comes, time), ORDERS)

    @property
    def now(self) -> Minutes:
        return float(self._env.now)

    def ties(self, product: str, order: str) -> bool:
        """Whether a new lot of the product, made for that order, is to serve only it."""
        first = self._first.get(order)
        return (
            first is not None
            and first.row.product == product
            and (self._counts_pieces or first.material > 0)
        )

    def material_at(self, order: str) -> Minutes:
        return self._first[order].material if order in self._first else 0.0

    def is_tied(self, lot: Lot) -> bool:
        return self._unshipped[lot.order] > 0

    def expected(self, lot: Lot) -> int:
        """The good pieces that the lot should bring. Where lots are counted, 1 until it is lost."""
        return expected_good(lot.pieces, lot.operation.to_finish) if self._counts_pieces else 1

    def coming(self, order: str) -> int:
        return sum(map(self.expected, self._own_lots.get(order, ())))

    def expect(self, lot: Lot) -> None:
        self._own_lots[lot.order].append(lot)

    def expect_no_more(self, lot: Lot) -> None:
        self._own_lots[lot.order].remove(lot)

    def change(self, due: Due, by: int) -> None:
        self._unshipped[due.order] += by
        self._free_if_closed(due)

    def free(self, product: str) -> int:
        return self.stock[product] - self._held_back[product]

    def put(self, product: str, now: Minutes, lots: int = 1, order: str = "") -> None:
        if self._unshipped[order] > 0:
            self.reserved[order] += lots
            self._held_back[product] += lots
        super().put(product, now, lots)

    def ship(self, product: str) -> None:
        """Ships free stock to orders that need it now that their own lots will bring less."""
        self._ship(product, self.now)

    def _material_comes(self, now: Minutes) -> None:
        for product in self.stock:
            self._ship(product, now)
        for observer in self._observers:
            observer.material_came()

    def _ship(self, product: str, now: Minutes) -> None:
        waiting, again = self._open[product], True
        waiting.sort()
        while again:
            again, claimed = False, Counter[str]()
            for *_, due in waiting:
                wanted, order = due.lots - due.shipped, due.order
                own = min(wanted, self.reserved[order])
                awaited = min(wanted - own, self.coming(order) - claimed[order])
                claimed[order] += awaited
                has_material = due.material <= now + TICK
                free = min(wanted - own - awaited, self.free(product)) if has_material else 0
                if own + free:
                    self.reserved[order] -= own
                    self._held_back[product] -= own
                    self._unshipped[order] -= own + free
                    again |= self._free_if_closed(due)
                    self._send(due, own + free, now)
            waiting[:] = [each for each in waiting if each[2].shipped < each[2].lots]

    def _free_if_closed(self, due: Due) -> bool:
        freed = self.reserved.pop(due.order, 0) if self._unshipped[due.order] <= 0 else 0
        self._held_back[due.row.product] -= freed
        return freed > 0

"""Finished stock and the orders that wait for it.

Lots of a product are all alike here. Nothing ships before it is due. Stock goes to the open order
of the highest priority, then of the earliest due time, and an order may ship in parts.
"""

from collections.abc import Iterable
from heapq import heappop, heappush

from simpy import Environment

from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.clock import ORDERS, Actor
from lotgate_sim.fab.demand import Due
from lotgate_sim.fab.level import Level
from lotgate_sim.fab.observer import Observer


class Warehouse:
    def __init__(
        self, env: Environment, products: Iterable[str], dues: list[Due], observers: list[Observer]
    ) -> None:
        self._env, self._observers = env, observers
        self.dues = dues
        self.stock = dict.fromkeys(products, 0)
        self.finished, self.backorders = Level(), Level()
        self.lots_due = self.lots_on_time = self.orders_due = self.orders_on_time = 0
        self._open: dict[str, list[tuple[int, int, Due]]] = {name: [] for name in self.stock}
        self._next = 0
        self._timer = Actor(env)
        self._await_next(0.0)

    def free(self, product: str) -> int:
        """The stock that serves any order."""
        return self.stock[product]

    def put(self, product: str, now: Minutes, lots: int = 1, order: str = "") -> None:
        self.stock[product] += lots
        self.finished.add(lots, now)
        if self._open[product]:
            self._ship(product, now)

    def take(self, product: str, lots: int, now: Minutes) -> None:
        self.stock[product] -= lots
        self.finished.add(-lots, now)

    def _await_next(self, now: Minutes) -> None:
        if self._next < len(self.dues):
            self._timer.callbacks = [self._fall_due]
            self._env.schedule(self._timer, ORDERS, max(self.dues[self._next].time - now, 0.0))

    def _fall_due(self, _: object) -> None:
        now, dues, first = self._env.now, self.dues, self._next
        while self._next < len(dues) and dues[self._next].time <= now + TICK:
            due = dues[self._next]
            self._next += 1
            if due.lots:
                self.lots_due += due.lots
                self.orders_due += 1
                self.backorders.add(due.lots, now)
                heappush(self._open[due.row.product], (-due.row.priority, due.serial, due))
        for due in dues[first : self._next]:
            self._ship(due.row.product, now)
        self._await_next(now)

    def _ship(self, product: str, now: Minutes) -> None:
        waiting = self._open[product]
        while waiting and self.stock[product]:
            due = waiting[0][2]
            lots = min(due.lots - due.shipped, self.stock[product])
            if due.shipped + lots == due.lots:
                heappop(waiting)
            self._send(due, lots, now)

    def _send(self, due: Due, lots: int, now: Minutes) -> None:
        due.shipped += lots
        self.take(due.row.product, lots, now)
        self.backorders.add(-lots, now)
        if now <= due.time + TICK:
            self.lots_on_time += lots
            self.orders_on_time += due.shipped == due.lots
        for observer in self._observers:
            observer.shipped(due, lots)

"""Lets lots in at set times. A lot whose components or material are missing waits for them."""

from collections import Counter, deque
from collections.abc import Iterable
from typing import NamedTuple

from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.clock import Alarm
from lotgate_sim.fab.demand import Due
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer


class Start(NamedTuple):
    time: Minutes
    product: str
    lots: int = 1
    priority: int = 0
    pieces: int = 1
    """In each lot."""
    order: str = ""


class Gate(Observer):
    def __init__(self, fab: Fab) -> None:
        self._fab, self._by_order = fab, fab.scenario.lots_differ
        self._starts: deque[Start] = deque()
        self._owed: Counter[tuple[int, str, int, str]] = Counter()
        self._alarm = Alarm(fab.env, self._open)
        fab.observers.append(self)

    def follow(self, starts: Iterable[Start]) -> None:
        """Replaces all that has not been released by `starts`, which are in order of time."""
        self._starts = deque(starts)
        self._owed.clear()
        if self._starts:
            self._alarm.set(self._starts[0].time)

    def owe(self, product: str, lots: int, priority: int) -> None:
        """Adds lots that are to start as soon as they can."""
        self._owed[priority, product, 1, ""] += lots
        self._alarm.set(self._fab.env.now)

    def lot_completed(self, lot: Lot) -> None:
        if self._owed:
            self._alarm.set(self._fab.env.now)

    def shipped(self, due: Due, lots: int) -> None:
        if self._owed and self._by_order:  # An order that closes may free some components.
            self._alarm.set(self._fab.env.now)

    def _open(self) -> None:
        fab, starts, owed = self._fab, self._starts, self._owed
        while starts and starts[0].time <= fab.env.now + TICK:
            start = starts.popleft()
            order = start.order if self._by_order else ""
            owed[start.priority, start.product, start.pieces, order] += start.lots
        for kind in sorted(owed, key=lambda kind: -kind[0]):
            priority, product, pieces, order = kind
            if (material := fab.material_at(order)) > fab.env.now + TICK:
                self._alarm.set(material)
                continue
            while owed[kind] and fab.has_components(product, pieces):
                owed[kind] -= 1
                fab.release(product, priority, pieces, order)
            if not owed[kind]:
                del owed[kind]
        if starts:
            self._alarm.set(starts[0].time)

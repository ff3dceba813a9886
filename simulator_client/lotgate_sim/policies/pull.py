"""What closed-loop rules share: lots queue for release, and a rule says when the next may go."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from lotgate.factory import load
from lotgate.factory.definition import Factory
from lotgate.factory.product import Product
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.clock import Alarm
from lotgate_sim.fab.demand import Due
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.result import Effort


def step_work(factory: Factory, product: Product) -> list[dict[str, Minutes]]:
    """By step and station: a usual lot's machine time. `load.work_by_step` would deduct scrap."""
    visits = (load.work_at(factory, step, product.usual_pieces) for step in product.route)
    return [
        {station: count * work for station, work in visit.items() if work}
        for visit, count in zip(visits, load.passes(product), strict=True)
    ]


def _share_of_a_piece(product: Product) -> float:
    steps = [step for step in product.route if step.takes_machine]
    whole = sum(step.minutes(product.usual_pieces) for step in steps)
    return sum(step.time_per_piece for step in steps) / whole if whole else 0.0


class PullRule(Observer, ABC):
    """Decides again whenever a lot leaves the floor, an order changes, or a lot becomes wanted.

    A rule judges the floor by its last `look` and its own releases since. It looks each time,
    unless the scenario allows snapshots only at intervals.
    """

    fab: Fab
    alarm: Alarm
    on_floor: dict[str, int]
    wip: int

    @contextmanager
    def control(self, fab: Fab) -> Iterator[Effort]:
        self.fab, self.alarm = fab, Alarm(fab.env, self.review)
        self._next_look = 0.0
        self._usual = {each.name: each.usual_pieces for each in fab.factory.products}
        self._per_piece = {each.name: _share_of_a_piece(each) for each in fab.factory.products}
        self.prepare()
        fab.observers.append(self)
        self.alarm.set(0.0)
        yield Effort()

    def prepare(self) -> None:
        """Called once `fab` is known."""

    def look(self) -> None:
        self.on_floor, self.wip = self.fab.on_floor.copy(), len(self.fab.lots)

    @abstractmethod
    def wanted_from(self, product: str) -> Minutes:
        """When the product's next lot joins the queue for release."""

    @abstractmethod
    def admits(self, product: str) -> bool:
        """Whether the floor has room for it now."""

    def urgency(self, product: str, wanted_from: Minutes) -> float:
        """Ranks the wanted products: the lowest goes first, and in a tie the higher priority."""
        return wanted_from

    def review(self) -> None:
        fab, soon = self.fab, self.fab.env.now + TICK
        if soon >= self._next_look:
            self.look()
            self._next_look += fab.scenario.reality.snapshot_every or 0.0
        if self._next_look:
            self.alarm.set(self._next_look)
        while True:
            best, least, later = None, (math.inf, 0), math.inf
            for product in fab.on_floor:
                time = self.wanted_from(product)
                if time > soon:
                    later = min(later, time)
                elif fab.has_components(product) and self.admits(product):
                    urgency = self.urgency(product, time), -fab.requirements.need(product)[1]
                    if best is None or urgency < least:
                        best, least = product, urgency
            if best is None:
                self.alarm.set(later)
                return
            fab.release(best, fab.requirements.need(best)[1])

    def size_of(self, product: str, pieces: int | None = None) -> float:
        """A lot's machine time over a usual one's. By default, of the next that is needed."""
        if not (share := self._per_piece[product]):
            return 1.0
        pieces = pieces or self.fab.requirements.next_job(product).pieces
        return 1 + share * (pieces - self._usual[product])

    def lot_released(self, lot: Lot) -> None:
        self.on_floor[lot.product] += 1
        self.wip += 1

    def lot_completed(self, lot: Lot) -> None:
        self.alarm.set(self.fab.env.now)

    def lot_scrapped(self, lot: Lot) -> None:
        self.alarm.set(self.fab.env.now)

    def pieces_scrapped(self, lot: Lot, pieces: int) -> None:
        self.alarm.set(self.fab.env.now)

    def material_came(self) -> None:
        self.alarm.set(self.fab.env.now)

    def order_changed(self, due: Due) -> None:
        self.alarm.set(self.fab.env.now)

"""Which lot each product needs next, where lots are counted and all of a product's are alike."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple, Protocol

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate_sim.fab.demand import Due, Part, bills_of_material


class Job(NamedTuple):
    """A lot that is to be released."""

    due: Minutes
    priority: int = 0
    pieces: int = 1
    order: str = ""
    """The one order that it is to serve. Empty: any."""
    start: Minutes = 0.0
    """When the factory's own schedule starts it."""


class Requirements(Protocol):
    bills: dict[str, list[Part]]

    def need(self, product: str, ahead: int = 0) -> tuple[Minutes, int]:
        """The due time and priority of the next lot to supply, or of one `ahead` of that."""

    def next_job(self, product: str) -> Job: ...

    def start(self, product: str, pieces: int | None, order: str) -> Job:
        """Counts a release: of the next job, or with `pieces` given, of such a lot for `order`."""

    def lose(self, product: str) -> None:
        """A lot, or some of its pieces, was scrapped."""

    def change(self, due: Due, by: int) -> None: ...

    def lots_ahead(self, product: str, now: Minutes) -> int:
        """How many more lots were started than have fallen due."""


class LotCounts:
    """Pegs lots to demand: a product's n-th good lot is meant for its n-th required one.

    A component is required by its own orders and by those of all that it goes into.
    """

    def __init__(self, factory: Factory, dues: list[Due]) -> None:
        self.bills = bills_of_material(factory)
        self.needs: dict[str, list[tuple[Minutes, int]]] = {name: [] for name in self.bills}
        """By product, for each lot required: its due time and minus its priority, in order."""
        self.supply = dict.fromkeys(self.bills, 0)
        """By product: the lots started and not lost, wherever they are now."""
        for due in dues:
            for name, lots, lead in self.bills[due.row.product]:
                self.needs[name] += [(due.time - lead, -due.row.priority)] * (lots * due.lots)
        for needs in self.needs.values():
            needs.sort()

    def need(self, product: str, ahead: int = 0) -> tuple[Minutes, int]:
        needs, index = self.needs[product], self.supply[product] + ahead
        if index < 0:
            return -math.inf, 0
        return (needs[index][0], -needs[index][1]) if index < len(needs) else (math.inf, 0)

    def count_whole(self, product: str, lots: int) -> None:
        """Adds lots to the supply, or takes them off, along with the components in them."""
        for part in self.bills[product]:
            self.supply[part.product] += lots * part.lots

    def change(self, due: Due, by: int) -> None:
        for name, lots, lead in self.bills[due.row.product]:
            needs, need = self.needs[name], (due.time - lead, -due.row.priority)
            place = bisect_left(needs, need)
            needs[place : place + max(-by * lots, 0)] = [need] * max(by * lots, 0)

    def next_job(self, product: str) -> Job:
        return Job(*self.need(product))

    def start(self, product: str, pieces: int | None, order: str) -> Job:
        job = Job(*self.need(product))
        self.supply[product] += 1
        return job

    def lose(self, product: str) -> None:
        self.count_whole(product, -1)

    def lots_ahead(self, product: str, now: Minutes) -> int:
        return self.supply[product] - bisect_right(self.needs[product], (now, math.inf))

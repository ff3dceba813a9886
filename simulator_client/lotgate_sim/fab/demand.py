"""The demand table as single due dates, and what they require of each product."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.errors import LimitError
from lotgate.factory.units import TICK, Minutes
from lotgate.tables.rows import DemandRow
from lotgate_sim.scenario import Scenario

MAX_LOTS = 5_000_000
"""The most lots, components included, that the demand of one run may come to."""


@dataclass(slots=True, eq=False)
class Due:
    """An order, or one repeat of it."""

    row: DemandRow
    time: Minutes
    lots: int
    serial: int = 0
    shipped: int = 0


def repeats(scenario: Scenario, row: DemandRow, end: Minutes) -> int:
    """How often the row falls due up to `end`."""
    first = scenario.elapsed(row.due)
    if row.every is None:
        return int(first <= end)
    last = end if row.until is None else min(end, scenario.elapsed(row.until))
    return max(math.floor((last - first + TICK) / row.every) + 1, 0)


def foresight(scenario: Scenario) -> Minutes:
    """Demand is laid out to this time, so that no policy sees it stop at the end of the run."""
    return scenario.minutes + 3 * scenario.factory.horizon


def due_dates(scenario: Scenario) -> list[Due]:
    """In order of time, the hottest first."""
    bills = bills_of_material(scenario.factory)
    counts = [(row, repeats(scenario, row, foresight(scenario))) for row in scenario.demand]
    lots = sum(n * row.lots * sum(part.lots for part in bills[row.product]) for row, n in counts)
    if lots > MAX_LOTS:
        cause = f"comes to {lots:,} lots, and a run takes {MAX_LOTS:,}; shorten --minutes"
        raise LimitError.at("--demand", cause)
    dues = [Due(row, time, row.lots) for row, n in counts for time in _times(scenario, row, n)]
    dues.sort(key=lambda due: (due.time, -due.row.priority))
    for serial, due in enumerate(dues):
        due.serial = serial
    return dues


def _times(scenario: Scenario, row: DemandRow, count: int) -> Iterator[Minutes]:
    first, every = scenario.elapsed(row.due), row.every or 0.0
    return (first + repeat * every for repeat in range(count))


class Part(NamedTuple):
    product: str
    lots: int
    lead: Minutes
    """It must be finished this long before the whole, at raw times."""


def bills_of_material(factory: Factory) -> dict[str, list[Part]]:
    """By product: itself, and all that goes into one lot of it."""
    bills: dict[str, list[Part]] = {}
    for product in factory.components_first:
        parts = {product.name: Part(product.name, 1, 0.0)}
        for component in product.components:
            for name, lots, lead in bills[component.product]:
                _, lots_so_far, longest = parts.get(name, Part(name, 0, 0.0))
                lead = max(longest, lead + product.raw_time)
                parts[name] = Part(name, lots_so_far + lots * component.lots, lead)
        bills[product.name] = list(parts.values())
    return bills


class Requirements:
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
        """The due time and priority of the next lot to supply, or of one `ahead` of that."""
        needs, index = self.needs[product], self.supply[product] + ahead
        if index < 0:
            return -math.inf, 0
        return (needs[index][0], -needs[index][1]) if index < len(needs) else (math.inf, 0)

    def count_whole(self, product: str, lots: int) -> None:
        """Counts lots that appear or vanish with their components in them."""
        for part in self.bills[product]:
            self.supply[part.product] += lots * part.lots

    def change(self, due: Due, by: int) -> None:
        for name, lots, lead in self.bills[due.row.product]:
            needs, need = self.needs[name], (due.time - lead, -due.row.priority)
            place = bisect_left(needs, need)
            needs[place : place + max(-by * lots, 0)] = [need] * max(by * lots, 0)

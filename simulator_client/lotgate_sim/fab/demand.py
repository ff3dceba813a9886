"""The demand table as single due dates, and what goes into each product."""

import math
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
    """Lots or pieces, without those that had shipped before the run."""
    serial: int = 0
    shipped: int = 0
    order: str = ""
    """Its id on the service. One repeat cannot be changed, so orders that may change go singly."""
    material: Minutes = 0.0
    """When its material comes."""


def repeats(scenario: Scenario, row: DemandRow, end: Minutes) -> int:
    """How often the row falls due up to `end`."""
    first = scenario.elapsed(row.due)
    if row.every is None:
        return int(first <= end)
    last = end if row.until is None else min(end, scenario.elapsed(row.until))
    return max(math.floor((last - first + TICK) / row.every) + 1, 0)


def foresight(scenario: Scenario) -> Minutes:
    """How far demand and shifts are laid out: beyond the run, so that no policy sees them stop."""
    return scenario.minutes + 3 * scenario.factory.horizon


def due_dates(scenario: Scenario) -> list[Due]:
    """Every order and repeat, by time and then by priority, the highest first."""
    bills = bills_of_material(scenario.factory)
    counts = [(row, repeats(scenario, row, foresight(scenario))) for row in scenario.demand]
    lots = sum(n * _lots_in(scenario.factory, row, bills[row.product]) for row, n in counts)
    if lots > MAX_LOTS:
        cause = f"comes to {lots:,} lots, and a run takes {MAX_LOTS:,}; shorten --minutes"
        raise LimitError.at("--demand", cause)
    dues = [due for row, n in counts for due in _dues_of(scenario, row, n)]
    dues.sort(key=lambda due: (due.time, -due.row.priority))
    for serial, due in enumerate(dues):
        due.serial = serial
        due.order = str(serial) if scenario.reality.order_changes else due.row.order
    return dues


def _lots_in(factory: Factory, row: DemandRow, bill: list["Part"]) -> int:
    lots = 0
    for part in bill:
        size = (factory.product(part.product).lot_size or math.inf) if factory.counts_pieces else 1
        lots += math.ceil(row.lots * part.lots / size) or 1
    return lots


def _dues_of(scenario: Scenario, row: DemandRow, count: int) -> Iterator[Due]:
    first, every = scenario.elapsed(row.due), row.every or 0.0
    material = max(scenario.elapsed(row.not_before), 0.0) if row.not_before else 0.0
    for repeat in range(row.shipped // row.lots if row.lots else count, count):
        left = min((repeat + 1) * row.lots - row.shipped, row.lots)
        yield Due(row, first + repeat * every, left, material=material)


class Part(NamedTuple):
    product: str
    lots: int
    lead: Minutes
    """How long before the assembly it must be finished, at raw times."""


def bills_of_material(factory: Factory) -> dict[str, list[Part]]:
    """By product: itself, and all that goes into one lot or piece of it."""
    bills: dict[str, list[Part]] = {}
    for product in factory.components_first:
        parts = {product.name: Part(product.name, 1, 0.0)}
        for component in product.components:
            for name, lots, lead in bills[component.product]:
                _, lots_so_far, longest = parts.get(name, Part(name, 0, 0.0))
                lead = max(longest, lead + product.raw_time)
                parts[name] = Part(name, lots_so_far + lots * component.quantity, lead)
        bills[product.name] = list(parts.values())
    return bills

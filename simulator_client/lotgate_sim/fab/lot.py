"""A lot, and the steps of its route in the form that the floor runs on."""

from __future__ import annotations

from random import Random
from typing import TYPE_CHECKING

from lotgate.factory.product import Product, Step
from lotgate.factory.units import Minutes
from lotgate_sim.fab import chance
from lotgate_sim.fab.clock import Actor
from lotgate_sim.fab.targets import Targets

if TYPE_CHECKING:
    from lotgate_sim.fab.station import Station


class Operation:
    """One step of one product, tied to its station, its successor and its random streams."""

    __slots__ = (
        "ahead",
        "draw_time",
        "draw_travel",
        "index",
        "machine_share",
        "may_fail",
        "next",
        "product",
        "random",
        "rework_to",
        "sampling",
        "setup",
        "station",
        "step",
        "targets",
        "time",
        "travel",
        "work_left",
    )

    def __init__(self, product: str, index: int, step: Step, station: Station, random: Random):
        self.product, self.index, self.step, self.station = product, index, step, station
        self.time, self.travel = step.time, step.transport
        self.sampling, self.setup = step.sampling, step.setup
        self.machine_share = step.machine_minutes / step.time if step.time else 1.0
        self.may_fail = step.yield_ < 1 or step.rework is not None
        self.random = random.random
        self.draw_time = chance.processing_time(random, step)
        spread = step.transport_spread
        self.draw_travel = chance.uniform(random, step.transport, spread) if spread else None
        self.next: Operation | None = None
        self.rework_to: Operation | None = None
        self.work_left: Minutes = 0.0
        """Raw time from the start of this step to the end of the route."""
        self.targets = Targets()
        self.ahead = 0
        """The lots past its start, as the latest plan counts them."""


def operations(product: Product, stations: dict[str, Station], seed: int) -> list[Operation]:
    random = chance.stream(seed, "route", product.name)
    route = [
        Operation(product.name, index, step, stations[step.station], random)
        for index, step in enumerate(product.route)
    ]
    named = {operation.step.step: operation for operation in route}
    following, work_left = None, 0.0
    for operation in reversed(route):
        work_left += (operation.time + operation.travel) * operation.sampling
        operation.next, operation.work_left = following, work_left
        if operation.step.rework:
            operation.rework_to = named[operation.step.rework.to]
        following = operation
    return route


class Lot(Actor):
    __slots__ = (
        "arrived",
        "due",
        "id",
        "leaves",
        "operation",
        "priority",
        "product",
        "released",
        "reworked",
    )

    def __init__(
        self, id: str, operation: Operation, priority: int, due: Minutes, released: Minutes | None
    ) -> None:
        self.id, self.product, self.operation = id, operation.product, operation
        self.priority, self.due = priority, due
        self.released = released
        """None for a lot that was on the floor at the start."""
        self.arrived: Minutes = 0.0
        """When it came to its present step."""
        self.leaves: Minutes | None = None
        """Once off the machine and until it reaches the next step: when its processing ends."""
        self.reworked: tuple[Operation, ...] = ()

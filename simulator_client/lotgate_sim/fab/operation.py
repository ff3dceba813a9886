"""The steps of a route, in the form that the floor runs on."""

from __future__ import annotations

from random import Random

from lotgate.factory.load import survival
from lotgate.factory.product import Product
from lotgate.factory.step import Step
from lotgate.factory.units import Minutes
from lotgate_sim.fab import chance
from lotgate_sim.fab.targets import StepTargets


class Timing:
    """How long a step takes at one station, for lots of one size."""

    __slots__ = ("draw", "machine_share", "step", "time")

    def __init__(self, step: Step, random: Random) -> None:
        self.step, self.time = step, step.time
        self.machine_share = step.machine_minutes / step.time if step.time else 1.0
        self.draw = chance.processing_time(random, step)


class Operation:
    """One step of one product at one station, tied to its successor and its random streams."""

    __slots__ = (
        "ahead",
        "draw_travel",
        "index",
        "left_per_piece",
        "main",
        "may_fail",
        "next",
        "options",
        "product",
        "random",
        "rework_to",
        "sampling",
        "setup",
        "station",
        "step",
        "stream",
        "targets",
        "timing",
        "to_finish",
        "travel",
        "work_left",
    )

    def __init__(self, product: str, index: int, step: Step, random: Random) -> None:
        self.product, self.index, self.step = product, index, step
        self.station = step.station if step.takes_machine else None
        """None if it needs no machine."""
        self.travel, self.sampling, self.setup = step.transport, step.sampling, step.setup
        self.may_fail = step.yield_ < 1 or step.rework is not None
        self.stream, self.random = random, random.random
        self.timing = None if step.time_per_piece else Timing(step, random)
        """None if it depends on the lot."""
        spread = step.transport_spread
        self.draw_travel = chance.uniform(random, step.transport, spread) if spread else None
        self.main = self
        """The same step at its own station."""
        self.options: list[Operation] = []
        """The step at each of its stations, if it has alternatives."""
        self.next: Operation | None = None
        self.rework_to: Operation | None = None
        self.work_left: Minutes = 0.0
        """Raw time from the start of this step to the end of the route, without that of pieces."""
        self.left_per_piece: Minutes = 0.0
        self.to_finish = 1.0
        """The share of what is here that will be finished."""
        self.targets = StepTargets()
        self.ahead = 0
        """The lots or pieces past its start, as the latest plan counts them."""

    def timing_of(self, pieces: int) -> Timing:
        return self.timing or Timing(self.step.for_lot(pieces), self.stream)


def operations(product: Product, seed: int) -> list[Operation]:
    random, shares = chance.stream(seed, "route", product.name), survival(product)
    route = [
        [Operation(product.name, index, x, random) for x in step.options]
        for index, step in enumerate(product.route)
    ]
    named = {options[0].step.step: options[0] for options in route}
    following, work_left, per_piece = None, 0.0, 0.0
    for options in reversed(route):
        main, step = options[0], options[0].step
        work_left += (step.time + step.transport) * step.sampling
        per_piece += step.time_per_piece * step.sampling
        for each in options:
            each.main, each.next, each.to_finish = main, following, shares[-1] / shares[main.index]
            each.work_left, each.left_per_piece = work_left, per_piece
            each.rework_to = named[step.rework.to] if step.rework else None
        main.options, following = options if step.alternatives else [], main
    return [options[0] for options in route]

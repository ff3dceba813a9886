"""What the twin is told about the floor. Times are minutes from now, and the past is negative."""

from typing import NamedTuple

import numpy as np

from lotgate.factory.units import Minutes, Moment
from lotgate.factory.working_time import Times
from lotgate.twin.tables import Table

SEEN_LOT = np.dtype(
    [
        ("product", np.intp),
        ("step", np.intp),
        ("seen", float),
        ("waits", bool),
        ("remaining", float),  # Processing time left when it was seen, unless it waits.
        ("since", float),  # When it began to wait, or to travel on if nothing remains.
        ("machine", object),  # Its name, or "".
        ("priority", np.intp),
        ("due", float),
        ("pool", np.intp),  # Index in `Situation.stock`: its product's pool, or its order's own.
        ("pieces", np.intp),
        ("good", float),  # The good lots or pieces that the plan expects of it.
        ("station", np.intp),  # Where it is, if its step has alternatives and that is known.
        ("losses", np.intp),  # How often scrap has been reported since it was last placed.
    ]
)
"""A lot where it was last seen, or where it was released."""


class Hold(NamedTuple):
    lot: int
    """Its place in `Situation.lots`."""
    start: Minutes
    end: Minutes


class Repair(NamedTuple):
    """A machine is down, and any run on it is interrupted."""

    station: int
    machine: str
    start: Minutes
    end: Minutes
    guessed: bool = False
    """Nobody has said when it ends, so each world draws its own end."""


class Absence(NamedTuple):
    """Machines are away. Each finishes its run first."""

    station: int
    start: Minutes
    end: Minutes
    machines: int
    upkeep: int | None = None
    """If this is one of the station's recurring maintenances: its index in that list."""


class DispatchTargets(NamedTuple):
    """The plan's dispatch rule: a product's n-th lot should start a step `lead` before it is due.

    A station takes the step with the least target + `setup_weight` x the setup time
    + `time_weight` x the step's time.
    """

    due: list[Times]
    """By product, in order. The first lots are those in stock."""
    lots: list[Times]
    """By product: how many are due at each of these times."""
    lead: Times
    """By step of the blueprint."""
    setup_weight: float
    time_weight: float


class Situation(NamedTuple):
    now: Moment
    lots: Table
    """Rows of `SEEN_LOT`."""
    holds: list[Hold]
    repairs: list[Repair]
    absences: list[Absence]
    stock: list[int]
    """By pool: the finished lots or pieces that serve any order, and then those for one order."""
    targets: DispatchTargets | None = None
    own_pools: tuple[int, ...] = ()
    """For each pool that serves one order: its product."""

    def same_floor(self, other: "Situation") -> bool:
        """Whether the two situations are equal apart from their dispatch targets."""
        rest = [each._replace(lots=None, targets=None) for each in (self, other)]
        return rest[0] == rest[1] and np.array_equal(self.lots, other.lots)

    @property
    def all_stock(self) -> list[int]:
        """By product: its finished stock, including what is kept for single orders."""
        count = len(self.stock) - len(self.own_pools)
        stock = self.stock[:count]
        for product, quantity in zip(self.own_pools, self.stock[count:], strict=True):
            stock[product] += quantity
        return stock

"""What the twin is told about the floor. Times are minutes from now, and the past is negative."""

from typing import NamedTuple

from lotgate.factory.units import Minutes, Moment
from lotgate.factory.working_time import Times


class SeenLot(NamedTuple):
    """A lot where it was last seen, or where it was released."""

    product: int
    step: int
    seen: Minutes
    remaining: Minutes | None
    """Processing time left when it was seen. None: it was waiting."""
    since: Minutes
    """When it began to wait, or to travel on if nothing remains."""
    machine: str
    priority: int
    due: Minutes
    pool: int
    """Its product, or the place of its order's among `Situation.stock`."""
    pieces: int = 1
    good: float = 1.0
    """What the plan counts on it for."""
    station: int | None = None
    """Where it waits or runs, if its step has alternatives and that is known."""
    losses: int = 0
    """How often scrapped pieces have been reported since it was last placed."""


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
    """The place of the station's recurring maintenance that this is a turn of."""


class Targets(NamedTuple):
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
    lots: list[SeenLot]
    holds: list[Hold]
    repairs: list[Repair]
    absences: list[Absence]
    stock: list[int]
    """By pool: the finished lots or pieces that serve any order, and then those for one order."""
    targets: Targets | None = None
    own_pools: tuple[int, ...] = ()
    """For each pool that serves one order: its product."""

    @property
    def all_stock(self) -> list[int]:
        """By product, whatever it serves."""
        count = len(self.stock) - len(self.own_pools)
        stock = self.stock[:count]
        for product, quantity in zip(self.own_pools, self.stock[count:], strict=True):
            stock[product] += quantity
        return stock

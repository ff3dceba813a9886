"""A lot on the floor."""

from lotgate.factory.units import Minutes
from lotgate_sim.fab.clock import Actor
from lotgate_sim.fab.operation import Operation, Timing


class Lot(Actor):
    __slots__ = (
        "arrived",
        "due",
        "id",
        "leaves",
        "operation",
        "order",
        "pieces",
        "priority",
        "product",
        "released",
        "reworked",
        "timing",
    )
    timing: Timing
    """How long its present step takes it. Set when it arrives there."""

    def __init__(
        self,
        id: str,
        operation: Operation,
        priority: int,
        due: Minutes,
        released: Minutes | None,
        pieces: int = 1,
        order: str = "",
    ) -> None:
        self.id, self.product, self.operation = id, operation.product, operation
        self.priority, self.due = priority, due
        self.pieces = pieces
        """1 where lots are counted."""
        self.order = order
        """The one order that it serves. Empty: any."""
        self.released = released
        """None for a lot that was on the floor at the start."""
        self.arrived: Minutes = 0.0
        """When it came to its present step."""
        self.leaves: Minutes | None = None
        """When its processing ends. Set only from leaving the machine to reaching the next step."""
        self.reworked: tuple[Operation, ...] = ()

    @property
    def work_left(self) -> Minutes:
        """Raw time from the start of its step to the end of its route."""
        return self.operation.work_left + self.operation.left_per_piece * self.pieces

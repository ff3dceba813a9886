"""Everything that a simulation is given, apart from the policy and the seed."""

from dataclasses import dataclass, field

from lotgate.factory.definition import Factory
from lotgate.factory.dispatch import Dispatch
from lotgate.factory.errors import InputError, Problem
from lotgate.factory.units import LONGEST, TICK, Minutes, Moment, format_duration
from lotgate.tables.rows import DemandRow, DownRow, WipRow

A_MONDAY: Moment = 28_401_120.0
"""2024-01-01 00:00 UTC: a fixed start, so that runs with shift calendars can be repeated."""


@dataclass(frozen=True)
class Reality:
    """How the floor differs from what a policy is told. The same for every policy."""

    announce_repairs: bool = False
    """The end of a repair is known when the machine fails."""
    failure_factor: float = 1.0
    """Machines fail this many times as often as the factory declares."""
    order_changes: float = 0.0
    """The share of orders whose size changes at short notice."""
    notice: Minutes | None = None
    """How long before its due time an order changes. None: its product's raw lead time."""
    snapshot_every: Minutes | None = None
    """The service sees the floor only at this interval. None: with every call."""

    def __post_init__(self) -> None:
        _require(
            ("--failure-factor", 0 <= self.failure_factor <= 100, "must be from 0 to 100"),
            ("--order-changes", 0 <= self.order_changes <= 1, "must be a share from 0 to 1"),
            ("--notice", 0 <= (self.notice or 0) <= LONGEST, "must be from 0 to ten years"),
            (
                "--snapshot-every",
                self.snapshot_every is None or 0.1 <= self.snapshot_every <= LONGEST,
                "must be from 0.1 min to ten years",
            ),
        )


@dataclass(frozen=True)
class Scenario:
    """A factory and its tables, run from the moment `start` for `minutes`, `warmup` included."""

    factory: Factory
    demand: tuple[DemandRow, ...]
    minutes: Minutes
    warmup: Minutes = 0.0
    wip: tuple[WipRow, ...] = ()
    down: tuple[DownRow, ...] = ()
    start: Moment = A_MONDAY
    dispatch: Dispatch = "fifo"
    reality: Reality = field(default_factory=Reality)
    stops: tuple[DownRow, ...] = ()
    """Downtime that nobody is told of before it begins."""

    def __post_init__(self) -> None:
        _require(("--minutes", 0 < self.minutes <= LONGEST, "must be above 0, at most ten years"))
        whole = format_duration(self.minutes)
        cause = f"must be at least 0 and shorter than --minutes ({whole}), which includes it"
        _require(("--warmup", 0 <= self.warmup < self.minutes - TICK, cause))

    @property
    def has_chance(self) -> bool:
        """Whether two seeds can give different runs."""
        return self.factory.has_chance or self.reality.order_changes > 0

    @property
    def lots_differ(self) -> bool:
        """Whether a product's lots may differ in size, or in the orders that they can serve."""
        waits = any((row.not_before or 0) > self.start for row in self.demand)
        return self.factory.counts_pieces or waits or any(row.order for row in self.wip)

    def elapsed(self, moment: Moment) -> Minutes:
        """A moment as time since the start, without the noise of subtracting large numbers."""
        return round(moment - self.start, 6)


def _require(*checks: tuple[str, bool, str]) -> None:
    if problems := [Problem(flag, cause) for flag, holds, cause in checks if not holds]:
        raise InputError(problems)

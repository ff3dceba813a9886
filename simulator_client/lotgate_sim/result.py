"""What a run measured after its warm-up. The field names are the keys of `--json`."""

from pydantic import BaseModel


class Averages(BaseModel):
    """Time averages, in the factory's unit."""

    cost: float
    """backorder x backorders + holding x (wip + finished_stock), per minute."""
    backorders: float
    finished_stock: float
    wip: float
    """All that is on the floor."""
    queued: float
    """Lots on the floor that are not being processed: waiting or travelling. Never pieces."""


class StationResult(BaseModel):
    availability: float
    """The share of time without failure, maintenance or a closed shift."""
    utilisation: float
    """Processing, as a share of available time."""
    setup_share: float
    """Setups, as a share of available time."""
    wait: float
    """Mean minutes in the queue per visit."""


class LotResult(BaseModel):
    """The lots of one product and priority."""

    product: str
    priority: int
    completed: int
    cycle_time: float | None


class Effort(BaseModel):
    """What the service did over the whole run. Zero under a rule."""

    solves: int = 0
    rebuilds: int = 0
    stale_plans: int = 0
    """Calls that should have brought a new plan and brought the last good one."""
    gaps_missed: int = 0
    plan_change: float | None = None
    """The mean of the plans' `change`, in minutes."""
    solver: str | None = None


class Result(Averages, Effort):
    completed: int
    """Lots."""
    scrapped: int
    """Lots or pieces."""
    on_time: float | None
    """The share of the lots or pieces due that shipped when due. None: none fell due."""
    orders_on_time: float | None = None
    """The share of the orders due, and of their repeats, that shipped whole when due."""
    cycle_time: float | None
    """Mean minutes from release to stock, without the lots that were there at the start."""
    utilisation: float
    """Of the busiest station."""
    stations: dict[str, StationResult]
    lots: list[LotResult]
    blocks: list[Averages]
    """The averages over each of ten equal parts of the measured time."""

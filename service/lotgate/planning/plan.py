"""A plan. The API's plan.proto says what each field means."""

import json
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lotgate.factory.settings import Policy
from lotgate.factory.units import Minutes, Moment

Method = Literal["lp", "dive", "mip", "rounded"]
Status = Literal["within_gap", "gap_missed", "relaxed"]


class Release(NamedTuple):
    product: str
    time: Moment
    lots: int
    priority: int = 0
    order_id: str = ""
    pieces: int = 0


class Solve(NamedTuple):
    policy: Policy
    formulation: str
    solver: str
    solver_reason: str
    method: Method
    status: Status
    objective: float
    lp_bound: float
    gap: float
    iterations: int
    seconds: float


class Buffer(NamedTuple):
    product: str
    time: Minutes
    lots: float
    fixed: bool


class Correction(NamedTuple):
    key: str
    station: str
    product: str
    step: str
    declared: Minutes | None
    observed: Minutes
    observations: float

    @property
    def name(self) -> str:
        """Tells it from all others, also in a stored memory."""
        return json.dumps([self.key, self.station, self.product, self.step])


class ProductTargets(NamedTuple):
    product: str
    due_seconds: list[int]
    lots: list[int]
    lead_seconds: list[int]
    ahead: list[int]
    withdrawn: int


class Targets(NamedTuple):
    products: list[ProductTargets]
    setup_weight: float
    time_weight: float


class OrderOutlook(NamedTuple):
    order_id: str
    product: str
    due: Moment
    lots: int
    ready: Moment | None
    lateness: Minutes
    ready_safe: Moment | None
    on_time_chance: float


class ProductOutlook(NamedTuple):
    product: str
    cumulative_demand: list[float]
    cumulative_output: list[float]


class StationOutlook(NamedTuple):
    station: str
    busy_machines: list[float]
    available_machines: list[float]


class Outlook(NamedTuple):
    period: Minutes
    orders: list[OrderOutlook]
    products: list[ProductOutlook]
    stations: list[StationOutlook]
    cost: float


@dataclass(frozen=True, slots=True)
class Plan:
    time: Moment
    releases: list[Release]
    solve: Solve
    buffers: list[Buffer]
    dispatch: dict[str, list[tuple[str, str]]]
    """By station: (product, step), the most urgent first."""
    outlook: Outlook
    wip_age: Minutes | None
    change: Minutes | None
    forecast_age: Minutes
    notes: list[str]
    targets: Targets
    corrections: list[Correction]
    provisional: bool = False

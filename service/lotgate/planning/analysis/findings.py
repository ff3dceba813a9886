"""What explaining a plan or trying a scenario finds. See the API's analysis.proto."""

from typing import Literal, NamedTuple

from lotgate.factory.units import HOUR, Minutes, Moment
from lotgate.planning.plan import OrderOutlook, Plan

CauseKind = Literal[
    "lead_time", "capacity", "downtime", "held_lot", "trade_off", "shifts", "setups", "batches"
]


class Cause(NamedTuple):
    kind: CauseKind
    text: str
    gain: Minutes
    station: str | None = None
    lots: tuple[str, ...] = ()
    start: Moment | None = None
    end: Moment | None = None


class LateOrder(NamedTuple):
    order: OrderOutlook
    causes: list[Cause]


class Bottleneck(NamedTuple):
    station: str
    start: Moment
    end: Moment
    machine_hour_value: float

    @property
    def worth(self) -> float:
        """What one more machine saves over the whole stretch, at the margin."""
        return self.machine_hour_value * (self.end - self.start) / HOUR


class Explanation(NamedTuple):
    time: Moment
    late_orders: list[LateOrder]
    bottlenecks: list[Bottleneck]


class MachineRun(NamedTuple):
    """A lot on a machine, with its setup and any time off shift."""

    station: str
    machine: int
    """From 1."""
    start: Moment
    end: Moment
    product: str
    step: str
    lot: str
    """Empty for one that has yet to be released."""
    order_id: str
    pieces: int


class ReleaseChange(NamedTuple):
    product: str
    time: Moment
    lots: int


class LatenessChange(NamedTuple):
    order_id: str
    product: str
    due: Moment
    baseline: Minutes | None
    scenario: Minutes | None


class ScenarioResult(NamedTuple):
    baseline: Plan
    scenario: Plan
    cost_change: float
    release_changes: list[ReleaseChange]
    lateness_changes: list[LatenessChange]
    promise_time: Moment | None

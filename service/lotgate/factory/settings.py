"""The costs and the planning settings of a factory."""

from typing import Annotated, Literal

from pydantic import Field

from lotgate.factory.dispatch import Dispatch
from lotgate.factory.fields import Duration, Name, Number, PositiveDuration, StrictModel

Policy = Literal["adaptive", "pstpt", "lags"]
EventKind = Literal[
    "wip_snapshot",
    "machine_down",
    "machine_up",
    "maintenance_scheduled",
    "maintenance_cancelled",
    "demand_update",
    "lot_released",
    "lot_moved",
    "lot_held",
    "lot_freed",
    "lot_scrapped",
    "lot_completed",
    "shipment",
    "clock_advanced",
]


class Costs(StrictModel):
    """The costs of stock and of backorders, per lot and minute. Only their ratio changes a plan."""

    holding: Annotated[Number, Field(ge=1e-6, le=1e9)] = 1.0
    backorder: Annotated[Number, Field(ge=1e-6, le=1e9)] = 50.0

    @property
    def risk(self) -> float:
        """The share of lots that are late when stock and backorders together cost least."""
        return self.holding / (self.holding + self.backorder)


class Planning(StrictModel):
    """How plans are made. `Factory` and `Triggers` derive the settings that are left out."""

    period: PositiveDuration | None = None
    horizon: PositiveDuration | None = None
    policy: Policy = "adaptive"
    formulation: Literal["auto", "exact", "aggregated"] = "auto"
    clock: Literal["wall", "events"] = "wall"
    gap: Annotated[Number, Field(ge=0, le=1)] = 0.05
    time_limit: Annotated[PositiveDuration, Field(le=60)] = 0.5
    review_interval: PositiveDuration | None = None
    replan_on: tuple[EventKind, ...] = ()
    major_stations: tuple[Name, ...] = ()
    major_downtime: Duration | None = None
    frozen_window: Duration = 0.0
    flow_factor: Annotated[Number, Field(ge=1, le=100)] = 1.6
    dispatch: Dispatch = "fifo"
    replace_held_lots: bool = False
    learn: bool = True

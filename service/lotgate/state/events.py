"""The facts that a factory reports. The API's events.proto says what each field means."""

import math
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeAlias

from lotgate.factory.settings import EventKind
from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.state.record import Record


class Lot(Record, frozen=True):
    id: str
    product: str
    step: str
    remaining: Minutes | None = None
    held: bool = False
    held_until: Moment | None = None
    machine: str = ""
    priority: int = 0
    since: Moment | None = None
    order: str = ""
    pieces: int = 0
    """0 where lots are counted."""
    station: str = ""

    @property
    def quantity(self) -> int:
        """In the factory's unit."""
        return self.pieces or 1


class Order(Record, frozen=True):
    id: str
    product: str
    due: Moment
    lots: int
    every: Minutes | None = None
    until: Moment | None = None
    priority: int = 0
    not_before: Moment | None = None
    shipped: int = 0

    @property
    def repeats(self) -> float:
        """How often it falls due; infinite if without end."""
        if self.every is None:
            return 1
        if self.until is None:
            return math.inf
        return math.floor((self.until - self.due + TICK) / self.every) + 1


@dataclass(frozen=True, slots=True)
class WipSnapshot:
    kind: ClassVar[EventKind] = "wip_snapshot"
    lots: tuple[Lot, ...]
    finished_stock: dict[str, int]
    reserved_stock: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class MachineDown:
    kind: ClassVar[EventKind] = "machine_down"
    station: str
    machine: str
    expected_return: Moment | None = None


@dataclass(frozen=True, slots=True)
class MachineUp:
    kind: ClassVar[EventKind] = "machine_up"
    station: str
    machine: str


@dataclass(frozen=True, slots=True)
class MaintenanceScheduled:
    kind: ClassVar[EventKind] = "maintenance_scheduled"
    id: str
    station: str
    machines: int
    start: Moment
    end: Moment


@dataclass(frozen=True, slots=True)
class MaintenanceCancelled:
    kind: ClassVar[EventKind] = "maintenance_cancelled"
    id: str


@dataclass(frozen=True, slots=True)
class DemandUpdate:
    kind: ClassVar[EventKind] = "demand_update"
    orders: tuple[Order, ...] = ()
    cancelled_order_ids: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class LotReleased:
    kind: ClassVar[EventKind] = "lot_released"
    lot: str
    product: str
    priority: int = 0
    order: str = ""
    pieces: int = 0


@dataclass(frozen=True, slots=True)
class LotMoved:
    kind: ClassVar[EventKind] = "lot_moved"
    lot: str
    product: str
    step: str
    remaining: Minutes | None = None
    machine: str = ""
    order: str = ""
    pieces: int = 0
    station: str = ""


@dataclass(frozen=True, slots=True)
class LotHeld:
    kind: ClassVar[EventKind] = "lot_held"
    lot: str
    until: Moment | None = None


@dataclass(frozen=True, slots=True)
class LotFreed:
    kind: ClassVar[EventKind] = "lot_freed"
    lot: str


@dataclass(frozen=True, slots=True)
class LotScrapped:
    kind: ClassVar[EventKind] = "lot_scrapped"
    lot: str
    pieces: int = 0


@dataclass(frozen=True, slots=True)
class LotCompleted:
    kind: ClassVar[EventKind] = "lot_completed"
    lot: str
    product: str
    order: str = ""
    pieces: int = 0


@dataclass(frozen=True, slots=True)
class Shipment:
    kind: ClassVar[EventKind] = "shipment"
    order_id: str
    lots: int


@dataclass(frozen=True, slots=True)
class ClockAdvanced:
    kind: ClassVar[EventKind] = "clock_advanced"


Fact: TypeAlias = (
    WipSnapshot
    | MachineDown
    | MachineUp
    | MaintenanceScheduled
    | MaintenanceCancelled
    | DemandUpdate
    | LotReleased
    | LotMoved
    | LotHeld
    | LotFreed
    | LotScrapped
    | LotCompleted
    | Shipment
    | ClockAdvanced
)


class Event(NamedTuple):
    time: Moment
    fact: Fact

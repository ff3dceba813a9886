"""One line about an event, for people who look at a running factory."""

from typing import NamedTuple

from lotgate.factory.settings import EventKind
from lotgate.factory.units import Moment
from lotgate.state import events as facts


class RecentEvent(NamedTuple):
    id: str
    time: Moment
    kind: EventKind
    subject: str

    @classmethod
    def of(cls, event_id: str, event: facts.Event) -> "RecentEvent":
        return cls(event_id, event.time, event.fact.kind, _subject(event.fact))


def _subject(fact: facts.Fact) -> str:
    match fact:
        case facts.LotReleased() | facts.LotCompleted():
            return f"{fact.lot} ({fact.product})"
        case facts.Shipment():
            return f"{fact.lots} of {fact.order_id}"
        case facts.WipSnapshot():
            return f"{len(fact.lots):,} on the floor"
        case facts.MachineDown() | facts.MachineUp():
            return f"{fact.machine} at {fact.station}"
        case facts.LotMoved():
            return f"{fact.lot} to {fact.step}"
        case facts.LotHeld() | facts.LotFreed() | facts.LotScrapped():
            return fact.lot
        case facts.MaintenanceScheduled():
            return f"{fact.id} at {fact.station}"
        case facts.MaintenanceCancelled():
            return fact.id
        case facts.DemandUpdate():
            return f"{len(fact.orders):,} set, {len(fact.cancelled_order_ids):,} cancelled"
        case facts.ClockAdvanced():
            return ""

"""The one way in which a state changes: a batch of events, applied whole or not at all."""

from collections.abc import Callable, Sequence
from typing import Any

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError
from lotgate.factory.settings import EventKind
from lotgate.factory.units import Moment
from lotgate.state import checks, lots, machines, orders, snapshots
from lotgate.state.changes import Changes
from lotgate.state.draft import Draft
from lotgate.state.events import Event
from lotgate.state.state import State

_HANDLERS: dict[EventKind, Callable[[Draft, Moment, Any], None]] = {
    "wip_snapshot": snapshots.snapshot,
    "machine_down": machines.down,
    "machine_up": machines.up,
    "maintenance_scheduled": machines.scheduled,
    "maintenance_cancelled": machines.cancelled,
    "demand_update": orders.demand_update,
    "lot_released": lots.released,
    "lot_moved": lots.moved,
    "lot_held": lots.held,
    "lot_freed": lots.freed,
    "lot_scrapped": lots.scrapped,
    "lot_completed": lots.completed,
    "shipment": orders.shipment,
    "clock_advanced": lambda draft, time, fact: None,
}


def apply(factory: Factory, state: State, events: Sequence[Event]) -> State:
    """The state after `events`. Raises `InputError` for a bad one."""
    return changes_of(factory, state, events).applied_to(state)


def changes_of(
    factory: Factory, state: State, events: Sequence[Event], acknowledged: bool = False
) -> Changes:
    """What `events` do to `state`. Raises `InputError` for a bad one; `state` is never changed.

    Events that were `acknowledged` before, maybe by a release that counted orders in another way,
    are not held to the limits on orders and shipments again.
    """
    draft = Draft(factory, state, acknowledged)
    for index, (time, fact) in enumerate(events):
        checks.moment(f"events[{index}].time", time)
        try:
            _HANDLERS[fact.kind](draft, time, fact)
        except InputError as error:
            raise error.within(f"events[{index}].{fact.kind}.") from None
        draft.now = max(draft.now, time)
    return draft.finish()

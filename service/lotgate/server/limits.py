"""What the service takes at most. Lots, orders and model size are limited where they are made."""

from collections.abc import Sequence

from lotgate.factory.errors import LimitError
from lotgate.factory.units import Minutes
from lotgate.state.limits import MAX_LOTS, MAX_ORDERS
from lotgate.v1 import events_pb2, factory_pb2

MAX_MESSAGE_BYTES = 32 * 2**20
MAX_BATCH_EVENTS = 50_000
MAX_DEFINITION_PARTS = 200_000
MAX_FACTORIES = 200
MAX_DISPATCH_LIST = 1_000
MAX_WATCHERS = 1_000
MAX_ANALYSES = 8
"""Explanations and scenarios, running or waiting."""
ANALYSIS_SECONDS = 300.0
REMEMBERED_EVENTS = 100_000
"""Per factory, at least this many of the newest event ids are recognised."""
CHECKPOINT_BATCHES, CHECKPOINT_BYTES = 500, 4 * 2**20
"""A small state's journal gets a checkpoint at this length, since a restart replays it."""
MAX_CLOCK_LEAD: Minutes = 5.0
"""On the wall clock, how far a sender's clock may run ahead of ours."""


def check_batch(events: Sequence[events_pb2.Event]) -> None:
    """Raises `LimitError` for too large a batch. It converts nothing, so a refusal is cheap."""
    _check("events", len(events), MAX_BATCH_EVENTS, "events in one batch")
    lots = orders = 0
    for index, event in enumerate(events):
        kind = event.WhichOneof("kind")
        if kind == "wip_snapshot":
            lots += len(event.wip_snapshot.lots)
            _check(f"events[{index}].{kind}.lots", lots, MAX_LOTS, "lots in one batch")
        elif kind == "demand_update":
            update = event.demand_update
            orders += len(update.orders) + len(update.cancelled_order_ids)
            _check(f"events[{index}].{kind}.orders", orders, 2 * MAX_ORDERS, "changes in one batch")


def check_definition(factory: factory_pb2.Factory) -> None:
    parts = len(factory.stations) + len(factory.products) + len(factory.calendars)
    if parts <= MAX_DEFINITION_PARTS:
        parts += sum(len(each.route) + len(each.components) for each in factory.products)
        parts += sum(len(each.setups) + len(each.maintenance) for each in factory.stations)
        parts += sum(len(each.shifts) + len(each.holidays) for each in factory.calendars)
    _check("factory", parts, MAX_DEFINITION_PARTS, "steps, setups and other parts")


def _check(field: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise LimitError.at(field, f"{count:,} {what}; the limit is {limit:,}")

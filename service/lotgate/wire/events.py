"""Event messages as facts. Only their form is checked here; `state.apply` checks their sense."""

from collections.abc import Callable, Iterable
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from lotgate.factory.errors import InputError
from lotgate.factory.units import Minutes, Moment
from lotgate.state import events as facts
from lotgate.state.limits import LATEST
from lotgate.v1 import events_pb2
from lotgate.wire.times import minutes_of

_FIRST_SECOND, _LAST_SECOND = -62_135_596_800, 253_402_300_799
"""The range of a Timestamp: the years 1 to 9999."""
_NANOS = 10**9


def events_of(messages: Iterable[events_pb2.Event], now: Moment | None) -> list[facts.Event]:
    """Converts a batch. An event with no time gets the latest of `now` and the times before it.

    With `now` None, the first event must have a time.
    """
    events = []
    for index, message in enumerate(messages):
        try:
            event = _event(message, now)
        except InputError as error:
            raise error.within(f"events[{index}].") from None
        now = event.time if now is None else max(now, event.time)
        events.append(event)
    return events


def _event(message: events_pb2.Event, now: Moment | None) -> facts.Event:
    kind = message.WhichOneof("kind")
    if kind is None:
        raise InputError.at("kind", "is required, and must be one that this service knows")
    time = _moment(message, "time") if message.HasField("time") else now
    if time is None:
        raise InputError.at("time", "is required in the first event on the events clock")
    try:
        return facts.Event(time, _FACTS[kind](getattr(message, kind)))
    except InputError as error:
        raise error.within(f"{kind}.") from None


def _moment(message: Any, field: str) -> Moment:
    if not message.HasField(field):
        raise InputError.at(field, "is required")
    time: Timestamp = getattr(message, field)
    if not (0 <= time.seconds <= _LAST_SECOND and 0 <= time.nanos < _NANOS):
        raise InputError.at(field, "is not a time from 1970 to 9999; are its seconds milliseconds?")
    return minutes_of(time)


def _optional_moment(message: Any, field: str) -> Moment | None:
    """None if unset or on the first day of the year 1, as several languages write no time."""
    if not message.HasField(field) or abs(getattr(message, field).seconds - _FIRST_SECOND) < 86_400:
        return None
    return _moment(message, field)


def _open_end(message: Any, field: str) -> Moment | None:
    """None if unset or a far date such as 9999-12-31, as other systems write no end."""
    end = _optional_moment(message, field)
    return None if end is None or end > LATEST else end


def _at_latest(end: Moment | None) -> Moment | None:
    return end and min(end, LATEST)


def _optional_minutes(message: Any, field: str) -> Minutes | None:
    return minutes_of(getattr(message, field)) if message.HasField(field) else None


def _each(convert: Callable[[Any], Any], messages: Iterable[Any], field: str) -> tuple[Any, ...]:
    converted = []
    try:
        for message in messages:
            converted.append(convert(message))
    except InputError as error:
        raise error.within(f"{field}[{len(converted)}].") from None
    return tuple(converted)


def _lot(m: events_pb2.Lot) -> facts.Lot:
    # The usual cases are written out because a snapshot brings thousands of lots.
    has, remaining, since = m.HasField, None, None
    if has("remaining"):
        length = m.remaining
        remaining = (length.seconds + length.nanos / 1e9) / 60
    if has("since"):
        time = m.since
        seconds, nanos = time.seconds, time.nanos
        is_usual = 0 <= seconds <= _LAST_SECOND and 0 <= nanos < _NANOS
        since = (seconds + nanos / 1e9) / 60 if is_usual else _optional_moment(m, "since")
    held_until = _open_end(m, "held_until") if has("held_until") else None
    return facts.Lot(
        m.id,
        m.product,
        m.step,
        remaining,
        m.held,
        held_until,
        m.machine,
        m.priority,
        since,
        m.order,
        m.pieces,
        m.station,
    )


def _order(m: events_pb2.Order) -> facts.Order:
    return facts.Order(
        id=m.id,
        product=m.product,
        every=_optional_minutes(m, "every"),
        until=_open_end(m, "until"),
        due=_moment(m, "due"),
        not_before=_optional_moment(m, "not_before"),
        lots=m.lots,
        priority=m.priority,
        shipped=m.shipped,
    )


_FACTS: dict[str, Callable[[Any], facts.Fact]] = {
    "wip_snapshot": lambda m: facts.WipSnapshot(
        _each(_lot, m.lots, "lots"),
        {product: m.finished_stock[product] for product in sorted(m.finished_stock)},
        {order: m.reserved_stock[order] for order in sorted(m.reserved_stock)},
    ),
    "machine_down": lambda m: facts.MachineDown(
        m.station, m.machine, _at_latest(_optional_moment(m, "expected_return"))
    ),
    "machine_up": lambda m: facts.MachineUp(m.station, m.machine),
    "maintenance_scheduled": lambda m: facts.MaintenanceScheduled(
        m.id, m.station, m.machines, _moment(m, "start"), min(_moment(m, "end"), LATEST)
    ),
    "maintenance_cancelled": lambda m: facts.MaintenanceCancelled(m.id),
    "demand_update": lambda m: facts.DemandUpdate(
        _each(_order, m.orders, "orders"), tuple(m.cancelled_order_ids)
    ),
    "lot_released": lambda m: facts.LotReleased(m.lot, m.product, m.priority, m.order, m.pieces),
    "lot_moved": lambda m: facts.LotMoved(
        lot=m.lot,
        product=m.product,
        step=m.step,
        remaining=_optional_minutes(m, "remaining"),
        machine=m.machine,
        order=m.order,
        pieces=m.pieces,
        station=m.station,
    ),
    "lot_held": lambda m: facts.LotHeld(m.lot, _open_end(m, "until")),
    "lot_freed": lambda m: facts.LotFreed(m.lot),
    "lot_scrapped": lambda m: facts.LotScrapped(m.lot, m.pieces),
    "lot_completed": lambda m: facts.LotCompleted(m.lot, m.product, m.order, m.pieces),
    "shipment": lambda m: facts.Shipment(m.order_id, m.lots),
    "clock_advanced": lambda m: facts.ClockAdvanced(),
}

"""A state as its message."""

from collections.abc import Iterator

from lotgate.state.events import Lot, MaintenanceScheduled, Order
from lotgate.state.state import ClosedOrder, OpenOrder, State
from lotgate.v1 import events_pb2, service_pb2
from lotgate.wire.parts import in_parts
from lotgate.wire.times import optional_duration, optional_timestamp, timestamp


def state_parts(state: State, with_closed_orders: bool) -> Iterator[service_pb2.State]:
    """A State message in parts. The service adds name, time, revision and what concerns plans."""
    for names in in_parts(sorted(state.lots)):
        yield service_pb2.State(lots=[_lot(state.lots[name].lot) for name in names])
    for names in in_parts(sorted(state.orders)):
        yield service_pb2.State(orders=[_open(state.orders[name]) for name in names])
    closed = state.history.closed_orders
    for names in in_parts(sorted(closed) if with_closed_orders else ()):
        yield service_pb2.State(closed_orders=[_closed(name, closed[name]) for name in names])
    yield service_pb2.State(
        wip_time=optional_timestamp(state.wip_at),
        finished_stock=state.stock,
        reserved_stock={name: n for name, n in state.reserved.items() if name in state.orders},
        machines_down=[
            events_pb2.MachineDown(
                station=station,
                machine=machine,
                expected_return=optional_timestamp(outage.expected_return),
            )
            for station, outages in sorted(state.down.items())
            for machine, outage in sorted(outages.items())
        ],
        maintenance=[
            _maintenance(each.scheduled)
            for _, each in sorted(state.maintenance.items())
            if each.scheduled.end > state.now
        ],
        released=state.released,
    )


def _closed(name: str, order: ClosedOrder) -> service_pb2.ClosedOrder:
    return service_pb2.ClosedOrder(
        id=name,
        product=order.product,
        due=optional_timestamp(order.due),
        shipped=order.shipped,
        sent=timestamp(order.changed_at),
    )


def _open(known: OpenOrder) -> service_pb2.OpenOrder:
    sent = timestamp(known.changed_at)
    return service_pb2.OpenOrder(order=_order(known.order), shipped=known.shipped, sent=sent)


def _lot(lot: Lot) -> events_pb2.Lot:
    return events_pb2.Lot(
        id=lot.id,
        product=lot.product,
        step=lot.step,
        remaining=optional_duration(lot.remaining),
        held=lot.held,
        held_until=optional_timestamp(lot.held_until),
        machine=lot.machine,
        priority=lot.priority,
        since=optional_timestamp(lot.since),
        order=lot.order,
        pieces=lot.pieces,
        station=lot.station,
    )


def _order(order: Order) -> events_pb2.Order:
    return events_pb2.Order(
        id=order.id,
        product=order.product,
        due=timestamp(order.due),
        lots=order.lots,
        every=optional_duration(order.every),
        until=optional_timestamp(order.until),
        priority=order.priority,
        not_before=optional_timestamp(order.not_before),
        shipped=order.shipped,
    )


def _maintenance(scheduled: MaintenanceScheduled) -> events_pb2.MaintenanceScheduled:
    return events_pb2.MaintenanceScheduled(
        id=scheduled.id,
        station=scheduled.station,
        machines=scheduled.machines,
        start=timestamp(scheduled.start),
        end=timestamp(scheduled.end),
    )

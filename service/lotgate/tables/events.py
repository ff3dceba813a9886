"""Table rows as the API's events. Sending a table again replaces what it said before."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from uuid import uuid4

from lotgate.factory.units import Moment
from lotgate.tables.rows import FINISHED, DemandRow, DownRow, WipRow, stem_of
from lotgate.v1 import events_pb2 as pb
from lotgate.v1.service_pb2 import State
from lotgate.wire.times import optional_duration, optional_timestamp, timestamp

_FROM_TABLE = "table#"
"""Starts the names made up for a down table's stops, so that the next table can withdraw them."""


def new_event(now: Moment | None, **kind: Any) -> pb.Event:
    """An event with a fresh id. With no time, the service takes the factory's."""
    return pb.Event(id=uuid4().hex, time=optional_timestamp(now), **kind)


def table_events(
    now: Moment,
    demand: Sequence[DemandRow] | None = None,
    wip: Sequence[WipRow] | None = None,
    down: Sequence[DownRow] | None = None,
    known: State | None = None,
    counts_pieces: bool = False,
) -> list[pb.Event]:
    """The events for the tables given, and those that undo what earlier tables put in `known`."""
    known = known or State()
    events = []
    if wip is not None:
        events.append(new_event(now, wip_snapshot=wip_snapshot(wip, counts_pieces)))
    if demand is not None:
        update = demand_update(demand)
        update.cancelled_order_ids.extend(_dropped(demand, known))
        events.append(new_event(now, demand_update=update))
    if down is not None:
        events += _down_events(down, now, known)
    return events


def demand_update(rows: Sequence[DemandRow]) -> pb.DemandUpdate:
    return pb.DemandUpdate(
        orders=[
            pb.Order(
                id=row.order,
                product=row.product,
                due=timestamp(row.due),
                lots=row.lots,
                every=optional_duration(row.every),
                until=optional_timestamp(row.until),
                priority=row.priority,
                not_before=optional_timestamp(row.not_before),
                shipped=row.shipped,
            )
            for row in rows
            if row.lots
        ]
    )


def wip_snapshot(rows: Sequence[WipRow], counts_pieces: bool) -> pb.WipSnapshot:
    stock, reserved = Counter[str](), Counter[str]()
    for row in (row for row in rows if row.step == FINISHED):
        stock[row.product] += row.quantity
        reserved[row.order] += row.quantity * bool(row.order)
    return pb.WipSnapshot(
        lots=[
            pb.Lot(
                id=row.lot,
                product=row.product,
                step=row.step,
                remaining=optional_duration(row.remaining),
                held=row.held,
                priority=row.priority,
                order=row.order,
                pieces=row.quantity * counts_pieces,
                station=row.station,
            )
            for row in rows
            if row.step != FINISHED
        ],
        finished_stock=stock,
        reserved_stock=+reserved,
    )


def _dropped(rows: Sequence[DemandRow], known: State) -> Iterator[str]:
    """The orders to cancel: those set to 0 lots, and those with a made-up id whose row is gone."""
    lots = {row.order: row.lots for row in rows}
    for order in (each.order for each in known.orders):
        made_up = order.product == stem_of(order.id) != order.id
        if not lots.get(order.id) and (order.id in lots or made_up):
            yield order.id


def _down_events(rows: Sequence[DownRow], now: Moment, known: State) -> list[pb.Event]:
    stopped: Counter[str] = Counter()
    down: list[pb.MachineDown] = []
    planned: list[pb.MaintenanceScheduled] = []
    for row in rows:
        until = optional_timestamp(row.until)
        if row.start is not None and row.start > now:
            planned.append(
                pb.MaintenanceScheduled(
                    id=f"{_FROM_TABLE}{len(planned) + 1}",
                    station=row.station,
                    machines=row.machines,
                    start=timestamp(row.start),
                    end=until,
                )
            )
            continue
        for _ in range(row.machines):
            stopped[row.station] += 1
            machine = f"{_FROM_TABLE}{stopped[row.station]}"
            down.append(pb.MachineDown(station=row.station, machine=machine, expected_return=until))
    return [
        *_withdrawals(now, known),
        *(new_event(now, machine_down=each) for each in down),
        *(new_event(now, maintenance_scheduled=each) for each in planned),
    ]


def _withdrawals(now: Moment, known: State) -> Iterator[pb.Event]:
    for each in known.machines_down:
        if each.machine.startswith(_FROM_TABLE):
            up = pb.MachineUp(station=each.station, machine=each.machine)
            yield new_event(now, machine_up=up)
    for planned in known.maintenance:
        if planned.id.startswith(_FROM_TABLE):
            yield new_event(now, maintenance_cancelled=pb.MaintenanceCancelled(id=planned.id))

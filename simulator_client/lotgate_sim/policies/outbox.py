"""The fab's side of the API: what happens on the floor, as the events that an MES would send."""

from collections import Counter
from collections.abc import Iterable

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from lotgate.factory.units import Minutes
from lotgate.tables.events import demand_update
from lotgate.tables.rows import DemandRow
from lotgate.v1 import events_pb2 as pb
from lotgate.v1.service_pb2 import ReportEventsRequest
from lotgate.wire.times import timestamp
from lotgate_sim.fab.downtime import absences
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.machine import Machine
from lotgate_sim.fab.tied_warehouse import TiedWarehouse


class Outbox:
    """Collects events until the next call. They are written in place, which is twice as fast."""

    def __init__(self, fab: Fab) -> None:
        self._fab = fab
        self._count = 0
        self._events = ReportEventsRequest().events
        self._shipped: Counter[str] = Counter()

    def __len__(self) -> int:
        return len(self._events) + len(self._shipped)

    def lot_released(self, lot: Lot) -> None:
        fact = self._add().lot_released
        fact.lot, fact.product, fact.priority = lot.id, lot.product, lot.priority
        fact.order, fact.pieces = lot.order, lot.pieces * self._fab.factory.counts_pieces

    def lot_scrapped(self, lot: Lot, pieces: int = 0) -> None:
        fact = self._add().lot_scrapped
        fact.lot, fact.pieces = lot.id, pieces

    def shipped(self, order: str, lots: int) -> None:
        self._shipped[order] += lots

    def machine_down(self, machine: Machine, back: Minutes | None) -> None:
        fact = self._add().machine_down
        fact.station, fact.machine = machine.station.spec.name, machine.name
        if back is not None:
            self._stamp(fact.expected_return, back)

    def machine_up(self, machine: Machine) -> None:
        fact = self._add().machine_up
        fact.station, fact.machine = machine.station.spec.name, machine.name

    def orders(self, rows: Iterable[DemandRow]) -> None:
        self._add().demand_update.CopyFrom(demand_update(list(rows)))

    def order_cancelled(self, order: str) -> None:
        self._add().demand_update.cancelled_order_ids.append(order)

    def announced_downtime(self) -> None:
        scenario, start = self._fab.scenario, self._fab.scenario.start
        for number, absence in enumerate(absences(scenario, scenario.down)):
            self._add().maintenance_scheduled.CopyFrom(
                pb.MaintenanceScheduled(
                    id=str(number + 1),
                    station=absence.station,
                    machines=absence.machines,
                    start=timestamp(start + absence.start),
                    end=timestamp(start + absence.end),
                )
            )

    def take(self, with_snapshot: bool) -> Iterable[pb.Event]:
        """Empties the outbox. The last event, a snapshot or a clock tick, bears the time now."""
        for order, lots in self._shipped.items():
            fact = self._add().shipment
            fact.order_id, fact.lots = order, lots
        self._shipped.clear()
        if with_snapshot:
            self._snapshot(self._add().wip_snapshot)
        else:
            self._add().clock_advanced.SetInParent()
        events, self._events = self._events, ReportEventsRequest().events
        return events

    def _snapshot(self, snapshot: pb.WipSnapshot) -> None:
        fab, now, add = self._fab, self._fab.env.now, snapshot.lots.add
        snapshot.SetInParent()
        in_pieces = fab.factory.counts_pieces
        running = {
            lot: machine
            for station in fab.stations.values()
            for machine in station.machines
            for lot in machine.lots
        }
        for lot in fab.lots.values():
            message = add(id=lot.id, product=lot.product, step=lot.operation.step.step)
            if lot.priority:
                message.priority = lot.priority
            if lot.order:
                message.order = lot.order
            if in_pieces:
                message.pieces = lot.pieces
            if lot.operation.main.options:
                message.station = lot.operation.step.station or ""
            if machine := running.get(lot):
                _write(message.remaining, machine.expected_rest())
                if machine.stops:
                    message.machine = machine.name
            elif lot.leaves is not None:
                _write(message.remaining, max(lot.leaves - now, 0.0))
                if lot.leaves < now:
                    self._stamp(message.since, lot.leaves)
            else:
                self._stamp(message.since, lot.arrived)
        for product, lots in fab.warehouse.stock.items():
            if lots:
                snapshot.finished_stock[product] = lots
        if isinstance(fab.warehouse, TiedWarehouse):
            snapshot.reserved_stock.update(+fab.warehouse.reserved)

    def _add(self) -> pb.Event:
        self._count += 1
        event = self._events.add(id=str(self._count))
        self._stamp(event.time, self._fab.env.now)
        return event

    def _stamp(self, field: Timestamp, time: Minutes) -> None:
        _write(field, self._fab.scenario.start + time)


def _write(field: Duration | Timestamp, minutes: float) -> None:
    field.seconds, milliseconds = divmod(round(minutes * 60_000), 1000)
    field.nanos = milliseconds * 1_000_000

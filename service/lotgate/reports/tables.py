"""A plan, its causes of lateness and its schedule as the tables that `--out` writes."""

from collections.abc import Sequence

from lotgate.factory.definition import Factory
from lotgate.factory.units import to_datetime
from lotgate.planning.analysis.findings import MachineRun
from lotgate.reports.words import local_time
from lotgate.tables.writer import Rows
from lotgate.v1 import analysis_pb2, plan_pb2
from lotgate.wire.times import minutes_of


def plan_tables(plan: plan_pb2.Plan, factory: Factory) -> dict[str, Rows]:
    zone, columns = factory.zone, 6 if factory.counts_pieces else 5
    releases: Rows = [
        ("time", "product", "lots", "priority", "order", "pieces"),
        *(
            (local_time(r.time, zone), r.product, r.lots, r.priority, r.order_id, r.pieces)
            for r in plan.releases
        ),
    ]
    orders = [
        (
            each.order_id,
            each.product,
            local_time(each.due, zone),
            each.lots,
            local_time(each.ready, zone) if each.HasField("ready") else None,
            round(minutes_of(each.lateness), 1),
            local_time(each.ready_safe, zone) if each.HasField("ready_safe") else None,
            round(each.on_time_chance, 2) if each.HasField("on_time_chance") else None,
        )
        for each in plan.outlook.orders
    ]
    header = "order", "product", "due", factory.unit, "ready", "minutes late"
    return {
        "releases": [row[:columns] for row in releases],
        "orders": [(*header, "ready safe", "on time chance"), *orders],
    }


def cause_table(explanation: analysis_pb2.Explanation, factory: Factory) -> Rows:
    rows = [
        (late.order.order_id, local_time(late.order.due, factory.zone), cause.station, cause.text)
        for late in explanation.late_orders
        for cause in late.causes
    ]
    return [("order", "due", "station", "cause"), *rows]


def dispatch_tables(runs: Sequence[MachineRun], factory: Factory) -> dict[str, Rows]:
    """A table for each station of what it runs, in order."""
    columns = 8 if factory.counts_pieces else 7
    header = "start", "end", "machine", "order", "lot", "product", "step", "pieces"
    tables: dict[str, list[Sequence[object]]] = {
        name: [header[:columns]] for name in factory.station_index
    }
    for run in runs:
        times = (to_datetime(round(each)).astimezone(factory.zone) for each in (run.start, run.end))
        row = *times, run.machine, run.order_id, run.lot, run.product, run.step, run.pieces
        tables[run.station].append(row[:columns])
    return {f"at {name}": rows for name, rows in tables.items()}

"""`lotgate explain`: why orders are late, and what limits output."""

from zoneinfo import ZoneInfo

from lotgate import console
from lotgate.cli.connection import Connection
from lotgate.cli.local import SolverFlag
from lotgate.cli.subject import Subject, open_subject
from lotgate.cli.table_flags import Tables
from lotgate.cli.words import count, lateness, local, print_first, when
from lotgate.flags.groups import with_groups
from lotgate.tables.writer import Rows
from lotgate.v1.analysis_pb2 import Explanation
from lotgate.wire.documents import document
from lotgate.wire.times import minutes_of

_MOST = 15


@with_groups
def explain(
    tables: Tables,
    connection: Connection,
    factory: Subject = None,
    solver: SolverFlag = "auto",
    as_json: console.JsonFlag = False,
) -> None:
    """Say why orders are late, and which stations limit output."""
    with open_subject(factory, tables, connection, solver) as subject:
        explanation = subject.explain()
    if as_json:
        console.print_json(document(explanation))
    else:
        print_explanation(explanation, subject.factory.zone)


def print_explanation(explanation: Explanation, zone: ZoneInfo) -> None:
    late = explanation.late_orders
    heading = f"{count(len(late), 'order')} will be late" if late else "No order will be late"
    console.say(f"{heading}, as of {when(explanation.time, zone)} ({zone})", "bold")
    worst = sorted(late, key=lambda each: -minutes_of(each.order.lateness))[:_MOST]
    for each in sorted(worst, key=lambda each: minutes_of(each.order.due)):
        order = each.order
        console.say(
            f"\n{order.order_id}: {count(order.lots, 'lot')} of {order.product}, "
            f"due {when(order.due, zone)}, {lateness(order)} late"
        )
        for cause in each.causes:
            console.say(f"  - {cause.text}")
    if len(late) > _MOST:
        console.say(f"\n... and {len(late) - _MOST:,} less late; --json lists all.", "dim")
    rows = [
        (
            each.station,
            when(each.start, zone),
            when(each.end, zone),
            f"{each.machine_hour_value:,.0f}",
        )
        for each in sorted(explanation.bottlenecks, key=lambda each: -each.machine_hour_value)
    ]
    print_first(_MOST, "Bottlenecks", ["Station", "From", "Until", ">A machine-hour saves"], rows)
    if not rows:
        console.say("\nNo station limits the plan: more machines would save nothing.")


def cause_table(explanation: Explanation, zone: ZoneInfo) -> Rows:
    rows = [
        (late.order.order_id, local(late.order.due, zone), cause.station, cause.text)
        for late in explanation.late_orders
        for cause in late.causes
    ]
    return [("order", "due", "station", "cause"), *rows]

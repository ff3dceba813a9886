"""An explanation as text."""

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.reports.words import (
    cost_unit,
    count,
    due_time,
    lateness,
    length,
    print_first,
    quantity,
    when,
)
from lotgate.v1.analysis_pb2 import CAUSE_KIND_LEAD_TIME, Explanation
from lotgate.wire.times import minutes_of

_MOST = 15


def print_explanation(explanation: Explanation, factory: Factory) -> None:
    late, zone = explanation.late_orders, factory.zone
    heading = f"{count(len(late), 'order')} will be late" if late else "No order will be late"
    console.say(f"{heading}, as of {when(explanation.time, zone)} ({zone})", "bold")
    worst = sorted(late, key=lambda each: -minutes_of(each.order.lateness))[:_MOST]
    for each in sorted(worst, key=lambda each: minutes_of(each.order.due)):
        order = each.order
        console.say(
            f"\n{order.order_id}: {quantity(order.lots, factory)} of {order.product}, "
            f"due {due_time(order.due, factory)}, {lateness(order)} late"
        )
        for cause in each.causes:
            worth_saying = cause.kind != CAUSE_KIND_LEAD_TIME and minutes_of(cause.gain) >= 1
            console.say(f"  - {cause.text}" + f" (worth {length(cause.gain)})" * worth_saying)
    if len(late) > _MOST:
        console.say(f"\n... and {len(late) - _MOST:,} less late; --json lists all.", "dim")
    unit, unit_cost = cost_unit(factory)
    rows = [
        (
            each.station,
            when(each.start, zone),
            when(each.end, zone),
            f"{each.machine_hour_value / unit_cost:,.1f} {unit}",
        )
        for each in sorted(explanation.bottlenecks, key=lambda each: -each.machine_hour_value)
    ]
    print_first(_MOST, "Bottlenecks", ["Station", "From", "Until", ">A machine-hour saves"], rows)
    if not rows and not late:
        console.say("\nNo station limits the plan: more machines would save nothing.")

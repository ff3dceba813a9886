"""A plan for the terminal, for `--json`, and as tables to save."""

from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

from lotgate import console
from lotgate.cli.words import count, lateness, length, local, print_first, when
from lotgate.tables.writer import Rows
from lotgate.v1 import plan_pb2
from lotgate.wire.documents import document
from lotgate.wire.times import minutes_of

_AT_RISK = 0.8
"""An order that is expected on time is named if its chance is below this."""


def plan_document(plan: plan_pb2.Plan) -> dict[str, Any]:
    """The keys of `solve` stand at the top level."""
    data = document(plan)
    solve: dict[str, Any] = data.pop("solve")
    return solve | data


def how_solved(solve: plan_pb2.Solve) -> str:
    quality = {
        plan_pb2.SOLVE_STATUS_RELAXED: "optimal LP with rounded releases",
        plan_pb2.SOLVE_STATUS_GAP_MISSED: f"gap {solve.gap:.1%}, above the one asked for",
    }.get(solve.status, f"gap {solve.gap:.1%}")
    return (
        f"Policy {solve.policy}, {solve.formulation} model, on {solve.solver}: "
        f"cost {solve.objective:,.0f}, {quality}."
    )


def print_plan(plan: plan_pb2.Plan, zone: ZoneInfo, most: int) -> None:
    version = f" {plan.version}" if plan.version else ""
    console.say(f"Plan{version} for {plan.factory}, from {when(plan.time, zone)} ({zone})", "bold")
    console.say(how_solved(plan.solve))
    if plan.stale:
        console.say(f"This plan is stale: {plan.stale_reason}", "yellow")
    if minutes_of(plan.forecast_age) > 0:
        console.say(f"Its dates were forecast {length(plan.forecast_age)} earlier.")
    releases = [
        (when(each.time, zone), each.product, each.lots, "hot" if each.priority else "")
        for each in plan.releases
    ]
    title = f"Release {count(sum(each.lots for each in plan.releases), 'lot')}"
    print_first(most, title, ["Time", "Product", ">Lots", ""], releases)
    if not releases:
        console.say("\nNothing needs to be released within the horizon.")
    _print_orders(plan.outlook.orders, zone)
    for note in plan.notes:
        console.say(note, "yellow")


def _print_orders(orders: Sequence[plan_pb2.OrderOutlook], zone: ZoneInfo) -> None:
    def order(each: plan_pb2.OrderOutlook) -> tuple[object, ...]:
        return each.order_id, each.product, each.lots, when(each.due, zone)

    header, planned = ["Order", "Product", ">Lots", "Due"], f"{count(len(orders), 'order')} planned"
    late = [(*order(each), lateness(each)) for each in orders if minutes_of(each.lateness) > 0]
    print_first(10, f"Late: {len(late):,} of {planned}", [*header, ">Late by"], late)
    if not late:
        console.say(f"\n{planned}; none is late.")
    at_risk = [
        (*order(each), f"{each.on_time_chance:.0%}")
        for each in orders
        if not minutes_of(each.lateness)
        and each.HasField("on_time_chance")
        and each.on_time_chance < _AT_RISK
    ]
    print_first(10, f"At risk: {len(at_risk):,}", [*header, ">Chance on time"], at_risk)


def plan_tables(plan: plan_pb2.Plan, zone: ZoneInfo) -> dict[str, Rows]:
    releases = [(local(r.time, zone), r.product, r.lots, r.priority) for r in plan.releases]
    orders = [
        (
            each.order_id,
            each.product,
            local(each.due, zone),
            each.lots,
            local(each.ready, zone) if each.HasField("ready") else None,
            round(minutes_of(each.lateness), 1),
            local(each.ready_safe, zone) if each.HasField("ready_safe") else None,
            round(each.on_time_chance, 2) if each.HasField("on_time_chance") else None,
        )
        for each in plan.outlook.orders
    ]
    header = "order", "product", "due", "lots", "ready", "minutes late"
    return {
        "releases": [("time", "product", "lots", "priority"), *releases],
        "orders": [(*header, "ready safe", "on time chance"), *orders],
    }

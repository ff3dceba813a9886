"""A plan for the terminal, for `--json`, and as tables to save."""

from typing import Any
from zoneinfo import ZoneInfo

from lotgate import console
from lotgate.cli.words import count, lateness, local, print_first, when
from lotgate.tables.writer import Rows
from lotgate.v1 import plan_pb2
from lotgate.wire.documents import document
from lotgate.wire.times import minutes_of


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
    releases = [
        (when(each.time, zone), each.product, each.lots, "hot" if each.priority else "")
        for each in plan.releases
    ]
    title = f"Release {count(sum(each.lots for each in plan.releases), 'lot')}"
    print_first(most, title, ["Time", "Product", ">Lots", ""], releases)
    if not releases:
        console.say("\nNothing needs to be released within the horizon.")
    late = [
        (each.order_id, each.product, each.lots, when(each.due, zone), lateness(each))
        for each in plan.outlook.orders
        if minutes_of(each.lateness) > 0
    ]
    due = f"{count(len(plan.outlook.orders), 'order')} due within the horizon"
    header = ["Order", "Product", ">Lots", "Due", ">Late by"]
    print_first(10, f"Late: {len(late):,} of {due}", header, late)
    if not late:
        console.say(f"\n{due}; none is late.")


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
        )
        for each in plan.outlook.orders
    ]
    return {
        "releases": [("time", "product", "lots", "priority"), *releases],
        "orders": [("order", "product", "due", "lots", "ready", "minutes late"), *orders],
    }

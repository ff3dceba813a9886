"""A plan for the terminal, and for `--json`."""

from collections.abc import Sequence
from typing import Any

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.reports.releases import print_releases
from lotgate.reports.words import cost_unit, count, due_time, lateness, length, print_first, when
from lotgate.v1 import plan_pb2
from lotgate.wire.documents import document
from lotgate.wire.plans import is_at_risk, is_late
from lotgate.wire.times import minutes_of


def plan_document(plan: plan_pb2.Plan) -> dict[str, Any]:
    """The plan as `--json` prints it, with the keys of `solve` moved to the top level."""
    data = document(plan)
    solve: dict[str, Any] = data.pop("solve")
    return solve | data


def _how_solved(solve: plan_pb2.Solve) -> str:
    quality = {
        plan_pb2.SOLVE_STATUS_RELAXED: "optimal LP with rounded releases",
        plan_pb2.SOLVE_STATUS_GAP_MISSED: f"gap {solve.gap:.1%}, above the one asked for",
    }.get(solve.status, f"gap {solve.gap:.1%}")
    return f"Policy {solve.policy}, {solve.formulation} model, on {solve.solver}: {quality}."


def print_plan(plan: plan_pb2.Plan, factory: Factory, most: int) -> None:
    version, zone = f" {plan.version}" if plan.version else "", factory.zone
    console.say(f"Plan{version} for {plan.factory}, from {when(plan.time, zone)} ({zone})", "bold")
    if plan.stale:
        console.say(f"This plan is stale: {plan.stale_reason}", "yellow")
    if minutes_of(plan.forecast_age) > 0:
        console.say(f"Its dates were forecast {length(plan.forecast_age)} earlier.")
    print_releases(plan, factory, most)
    _print_orders(plan.outlook.orders, factory, most)
    for note in plan.notes:
        console.say(note, "yellow")
    unit, unit_cost = cost_unit(factory)
    ratio = factory.costs.backorder / factory.costs.holding
    console.say(
        f"\nCost: {plan.outlook.cost / unit_cost:,.0f} {unit} on the floor and in stock, "
        f"with each late one counted {ratio:,.4g} times."
    )
    console.say(_how_solved(plan.solve))


def _print_orders(orders: Sequence[plan_pb2.OrderOutlook], factory: Factory, most: int) -> None:
    def cells(each: plan_pb2.OrderOutlook) -> tuple[object, ...]:
        ready = when(each.ready, factory.zone) if each.HasField("ready") else "no date"
        return each.order_id, each.product, f"{each.lots:,}", due_time(each.due, factory), ready

    header = ["Order", "Product", f">{factory.unit.title()}", "Due", "Ready"]
    planned = f"{count(len(orders), 'order')} planned"
    late = [(*cells(each), lateness(each)) for each in orders if is_late(each)]
    print_first(most, f"Late: {len(late):,} of {planned}", [*header, ">Late by"], late)
    if not late:
        console.say(f"\n{planned}; none is late.")
    at_risk = [(*cells(each), f"{each.on_time_chance:.0%}") for each in orders if is_at_risk(each)]
    print_first(10, f"At risk: {len(at_risk):,}", [*header, ">Chance on time"], at_risk)

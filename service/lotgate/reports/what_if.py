"""The difference that a change would make, as text."""

import math
from collections import Counter
from zoneinfo import ZoneInfo

from google.protobuf.duration_pb2 import Duration

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes, format_duration
from lotgate.reports.words import cost_unit, due_time, length, print_first, quantity, when
from lotgate.v1 import analysis_pb2, plan_pb2
from lotgate.v1.service_pb2 import EvaluateScenarioRequest, PromiseQuery
from lotgate.wire.plans import is_late
from lotgate.wire.times import minutes_of, timestamp

_WINDOWS = 8


def print_what_if(
    result: analysis_pb2.ScenarioResult, asked: EvaluateScenarioRequest, factory: Factory
) -> None:
    changes = asked.events or asked.extra_machines or asked.overtime or asked.extra_shifts
    if changes:
        _print_difference(result, factory)
    if asked.HasField("promise"):
        opening = "\nIn that case, " if changes else ""
        console.say(opening + promise_sentence(result, asked.promise, factory), "bold")


def promise_sentence(
    result: analysis_pb2.ScenarioResult, asked: PromiseQuery, factory: Factory
) -> str:
    order, zone = f"{quantity(asked.lots, factory)} of {asked.product}", factory.zone
    if result.HasField("promise_time"):
        return f"{order} can be promised for {when(result.promise_time, zone)} ({zone})."
    return f"{order} cannot be promised within the horizon without delaying others."


def _print_difference(result: analysis_pb2.ScenarioResult, factory: Factory) -> None:
    zone = factory.zone
    before, after = _figures(result.baseline, factory), _figures(result.scenario, factory)
    console.print_table(
        f"The plan from {when(result.baseline.time, zone)} ({zone})",
        ["", ">As it is", ">What if", ">Change"],
        [
            (name, f"{before[name]:,.0f}", f"{value:,.0f}", f"{round(value - before[name]):+,}")
            for name, value in after.items()
        ],
    )
    orders = [
        (each.order_id, each.product, due_time(each.due, factory), *_latenesses(each))
        for each in result.lateness_changes
    ]
    print_first(15, "Lateness", ["Order", "Product", "Due", ">As it is", ">What if"], orders)
    if not orders:
        console.say("\nNo order's lateness changes.")
    window = math.ceil(factory.horizon / factory.period / _WINDOWS) * factory.period
    title = f"{factory.unit.title()} released, in windows of {format_duration(window)}"
    releases = _release_changes(result, window, zone)
    print_first(15, title, ["From", "Product", ">As it is", ">What if"], releases)
    if not releases:
        moved = "Releases move only a little." if result.release_changes else "No release changes."
        console.say(f"\n{moved}")


def _release_changes(
    result: analysis_pb2.ScenarioResult, window: Minutes, zone: ZoneInfo
) -> list[tuple[str, str, int, int]]:
    """Compares releases by window: one by one, a shift of minutes would list each of them twice."""
    start = minutes_of(result.baseline.time)
    before, after = Counter[tuple[int, str]](), Counter[tuple[int, str]]()
    for lots, plan in ((before, result.baseline), (after, result.scenario)):
        for release in plan.releases:
            place = max(0, int((minutes_of(release.time) - start + TICK) // window))
            lots[place, release.product] += release.pieces or release.lots
    return [
        (when(timestamp(start + key[0] * window), zone), key[1], before[key], after[key])
        for key in sorted(before | after)
        if before[key] != after[key]
    ]


def _figures(plan: plan_pb2.Plan, factory: Factory) -> dict[str, float]:
    unit, unit_cost = cost_unit(factory)
    return {
        f"Cost, in {unit}": plan.outlook.cost / unit_cost,
        "Late orders": sum(map(is_late, plan.outlook.orders)),
        "Lots released": sum(release.lots for release in plan.releases),
    }


def _latenesses(change: analysis_pb2.LatenessChange) -> tuple[str, str]:
    def text(late: Duration) -> str:
        return length(late) if minutes_of(late) else "on time"

    before = text(change.baseline) if change.HasField("baseline") else "-"
    after = text(change.scenario) if change.HasField("scenario") else "-"
    return before, after

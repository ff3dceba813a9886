"""`lotgate whatif`: the difference that a change would make."""

import math
from collections import Counter
from zoneinfo import ZoneInfo

from lotgate import console
from lotgate.cli.connection import Connection
from lotgate.cli.local import SolverFlag
from lotgate.cli.plan_report import plan_document
from lotgate.cli.scenario_flags import Scenario
from lotgate.cli.subject import Subject, open_subject
from lotgate.cli.table_flags import Tables
from lotgate.cli.words import cost_unit, due_time, length, print_first, quantity, when
from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError
from lotgate.factory.units import TICK, Minutes, format_duration
from lotgate.flags.groups import with_groups
from lotgate.v1 import analysis_pb2, plan_pb2
from lotgate.v1.service_pb2 import PromiseQuery
from lotgate.wire.documents import document
from lotgate.wire.times import minutes_of, timestamp

_WINDOWS = 8


@with_groups
def whatif(
    change: Scenario,
    tables: Tables,
    connection: Connection,
    factory: Subject = None,
    solver: SolverFlag = "auto",
    as_json: console.JsonFlag = False,
) -> None:
    """Try a breakdown, a rush order, overtime or a machine on a copy, or find a date to promise."""
    if not (change.changes_anything or change.promise):
        flags = "--machine-down, --rush, --overtime, --extra-shift, --add-machine, --remove-machine"
        raise InputError.at("", f"say what to try, with {flags} or --promise")
    with open_subject(factory, tables, connection, solver) as subject:
        definition, request = subject.factory, change.request(subject.factory, subject.now)
        result = subject.evaluate(request)
    if as_json:
        plans = {name: plan_document(getattr(result, name)) for name in ("baseline", "scenario")}
        console.print_json(document(result) | plans)
        return
    if change.changes_anything:
        _print_difference(result, definition)
    if change.promise:
        opening = "\nIn that case, " if change.changes_anything else ""
        console.say(opening + promise_sentence(result, request.promise, definition), "bold")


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
        (each.order_id, each.product, due_time(each.due, factory), *_both(each))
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
    """By window, since a shift of a few minutes would otherwise list every release twice."""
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
    unit, worth = cost_unit(factory)
    return {
        f"Cost, in {unit}": plan.outlook.cost / worth,
        "Late orders": sum(minutes_of(order.lateness) > 0 for order in plan.outlook.orders),
        "Lots released": sum(release.lots for release in plan.releases),
    }


def _both(change: analysis_pb2.LatenessChange) -> list[str]:
    return [
        (length(late) if minutes_of(late) else "on time") if known else "-"
        for late, known in (
            (change.baseline, change.HasField("baseline")),
            (change.scenario, change.HasField("scenario")),
        )
    ]

"""A plan's releases for the terminal: today's first, and those that repeat on one line."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.factory.units import format_duration
from lotgate.reports.words import count, due_time, print_first, when
from lotgate.v1.plan_pb2 import Plan, Release
from lotgate.wire.times import minutes_of

_REPEATS = 4
"""Releases of one day that differ only in time share a line if there are at least this many."""


def print_releases(plan: Plan, factory: Factory, most: int) -> None:
    if not plan.releases:
        console.say("\nNothing needs to be released within the horizon.")
        return
    today = _day(when(plan.time, factory.zone))
    days: dict[str, list[Release]] = defaultdict(list)
    for each in plan.releases:
        overdue = minutes_of(each.time) < minutes_of(plan.time)
        days[today if overdue else _day(when(each.time, factory.zone))].append(each)
    dues = {each.order_id: due_time(each.due, factory) for each in plan.outlook.orders}
    if len(plan.outlook.orders) > len(dues):  # An order that repeats has no one due time.
        dues = {}
    header = ["Time", "Order", "Product", f">{factory.unit.title()}", *["Due"] * bool(dues), ""]

    def rows(releases: Sequence[Release]) -> list[list[str]]:
        return [_row(each, factory, dues) for each in _groups(releases)]

    if first := days.pop(today, []):
        print_first(2 * most, f"Release today, {today}: {_lots(first)}", header, rows(first))
    else:
        console.say(f"\nNothing to release today, {today}.", "bold")
    later = [
        [day * (not n), *row] for day, some in days.items() for n, row in enumerate(rows(some))
    ]
    title = f"Release later: {_lots([each for some in days.values() for each in some])}"
    print_first(most, title, ["Day", *header], later)


def _day(text: str) -> str:
    return text.rpartition(" ")[0]


def _lots(releases: Sequence[Release]) -> str:
    return count(sum(each.lots for each in releases), "lot")


def _groups(releases: Sequence[Release]) -> Iterator[list[Release]]:
    alike: dict[tuple[object, ...], list[Release]] = defaultdict(list)
    for each in releases:
        alike[each.order_id, each.product, each.pieces, each.priority].append(each)
    for each in releases:
        same = alike[each.order_id, each.product, each.pieces, each.priority]
        if len(same) < _REPEATS and same[0].time != same[-1].time:
            yield [each]
        elif each is same[0]:
            yield same


def _row(same: list[Release], factory: Factory, dues: dict[str, str]) -> list[str]:
    first, lots = same[0], sum(each.lots for each in same)
    times = dict.fromkeys(when(each.time, factory.zone)[-5:] for each in (first, same[-1]))
    size = f"{lots:,} x " * (lots > 1) + f"{first.pieces:,}" if first.pieces else f"{lots:,}"
    remarks = ["hot"] * bool(first.priority)
    if span := minutes_of(same[-1].time) - minutes_of(first.time):
        interval = span / (lots - 1)
        remarks.append(f"one about every {format_duration(round(interval) or interval)}")
    due = [dues.get(first.order_id, "")] * bool(dues)
    order = first.order_id or "stock"
    return [" to ".join(times), order, first.product, size, *due, ", ".join(remarks)]

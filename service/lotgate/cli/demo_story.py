"""What the demo tells of its run: one breakdown with its re-plan, and the comparison."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, zip_longest
from typing import Any, TypeAlias

from lotgate import console
from lotgate.factory import examples
from lotgate.factory.files import load_factory
from lotgate.factory.units import DAY, Minutes, format_duration
from lotgate.reports.words import count

Record: TypeAlias = Mapping[str, Any]

_RELEASES_SHOWN = 6
_SLACK = 0.01
"""Minutes by which the trace may have rounded a time."""


def print_breakdown(trace: Sequence[Record], station: str) -> None:
    """Tells of the station's longest breakdown, and how the plan changed with it."""
    plans = [(place, each) for place, each in enumerate(trace) if each["kind"] == "plan"]
    outages = [x for x in _outages(trace, station) if plans[0][0] < x[0] < x[1] < plans[-1][0]]
    if not outages:
        return
    down, up = max(outages, key=lambda each: trace[each[1]]["minute"] - trace[each[0]]["minute"])
    failed, repaired = trace[down]["minute"], trace[up]["minute"]
    before = [plan for place, plan in plans if place < down][-1]
    after = next(plan for place, plan in plans if place > down)
    meanwhile = [plan for place, plan in plans if down < place < up]
    console.say(f"\nThe longest breakdown at a busy station, {station}", "bold")
    console.say(f"{_clock(failed)}  A machine fails. Nobody knows how long the repair will take.")
    console.say(
        f"{_clock(after['minute'])}  The fab reports it, and has a new plan "
        f"{1000 * after['seconds']:.0f} ms later."
    )
    console.say(
        f"{_clock(repaired)}  The machine is back, after {format_duration(repaired - failed)} "
        f"and {count(len(meanwhile), 'plan')}."
    )
    made, meant = (_released(each, failed, repaired) for each in ([before, *meanwhile], [before]))
    console.say(f"Meanwhile the fab released {count(made, 'lot')}, where the old plan had {meant}.")
    since = next(plan for place, plan in plans if place > up)
    old, new = (_next_releases(each, since["minute"]) for each in (before, since))
    header = ["Planned before the failure", "Planned after the repair"]
    console.print_table("The next releases", header, zip_longest(old, new, fillvalue=""))


def _outages(trace: Sequence[Record], station: str) -> list[tuple[int, int]]:
    """The places in the trace of each failure at the station and of its repair."""
    since, outages = {}, []
    for place, each in enumerate(trace):
        if each["kind"] == "machine_down" and each["station"] == station:
            since[each["machine"]] = place
        elif each["kind"] == "machine_up" and each["station"] == station:
            outages.append((since.pop(each["machine"]), place))
    return outages


def _released(plans: Sequence[Record], start: Minutes, end: Minutes) -> int:
    """The lots started in this time, if each plan is followed until the next one comes."""
    changes = pairwise([start, *(plan["minute"] for plan in plans[1:]), end])
    return sum(
        lots
        for plan, (since, until) in zip(plans, changes, strict=True)
        for _, minute, lots in plan["releases"]
        if since - _SLACK <= minute < until - _SLACK
    )


def _next_releases(plan: Record, now: Minutes) -> list[str]:
    coming = [release for release in plan["releases"] if release[1] >= now - _SLACK]
    return [
        f"{_clock(minute)}  {count(lots, 'lot')} of {product}"
        for product, minute, lots in coming[:_RELEASES_SHOWN]
    ]


def _clock(minute: Minutes) -> str:
    day, rest = divmod(round(minute), round(DAY))
    return f"day {day + 1}, {rest // 60:02}:{rest % 60:02}"


def print_comparison(results: Mapping[str, Record], days: int, seed: int, arena: Record) -> None:
    """Prints this run's figures, and beside them those of the `arena` for the same shop."""
    rows = [
        (
            name,
            "" if result["on_time"] is None else f"{result['on_time']:.0%}",
            *(f"{result[key]:.2f}" for key in ("backorders", "wip", "finished_stock")),
            f"{result['cost']:.1f}",
        )
        for name, result in results.items()
    ]
    header = ["Policy", ">On time", ">Late", ">On the floor", ">In stock", ">Cost"]
    title = f"Mean lots in the last {count(days, 'day')}, with the same orders and failures"
    console.print_table(title, header, rows)
    ratio = results["lotgate"]["cost"] / results["The best rule"]["cost"]
    price = load_factory(examples.path("made-to-order.toml")).costs.backorder
    console.say(f"\nCost = {price:g} x late lots + lots on the floor + lots in stock.")
    console.say("Both rules were tuned by simulating this shop. lotgate needs no tuning.")
    console.say(
        f"In this short run (seed {seed}), lotgate costs {ratio:.2f} of the best rule.\n"
        f"Over {arena['runs']} long runs in the arena it costs {arena['ratio']} (95% interval).",
        "bold",
    )
    console.say("Next: `lotgate demo --watch` for the live page, or `lotgate init` for your own.")

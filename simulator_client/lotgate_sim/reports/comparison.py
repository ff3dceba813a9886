"""A comparison as JSON, as tables, and as files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from lotgate import console
from lotgate.factory.units import DAY, HOUR, format_duration
from lotgate.tables.writer import write_tables
from lotgate_sim.policies.spec import policy_text
from lotgate_sim.reports.comparison_plots import comparison_plots
from lotgate_sim.reports.page import Lead, ReportTable, write_page
from lotgate_sim.reports.verdict import verdict
from lotgate_sim.scenario import Reality, Scenario
from lotgate_sim.studies.comparison import MEASURES, Comparison, Outcome
from lotgate_sim.studies.estimates import Estimate

BUSIEST = 10
"""How many stations a report lists."""
_Cell = Callable[[Outcome], str]


def as_json(comparison: Comparison) -> dict[str, object]:
    baseline = comparison.baseline
    return {
        "baseline": baseline.spec.label,
        "seeds": list(comparison.seeds),
        "policies": {each.spec.label: _policy(each, baseline) for each in comparison.outcomes},
    }


def _policy(outcome: Outcome, baseline: Outcome) -> dict[str, object]:
    means = {measure: outcome.mean(measure) for measure in MEASURES}
    return {
        **{measure: mean and mean.mean for measure, mean in means.items()},
        "margins": {measure: mean and mean.margin for measure, mean in means.items()},
        "differences": {m: _pair(outcome.difference(baseline, m)) for m in MEASURES},
        "cost_ratio": _pair(outcome.cost_ratio(baseline)),
        "costs": outcome.samples("cost"),
        "parameters": outcome.parameters,
        "dispatch": outcome.spec.scenario.dispatch,
    }


def _pair(estimate: Estimate | None) -> dict[str, float | None] | None:
    return estimate._asdict() if estimate else None


def tables(comparison: Comparison) -> list[ReportTable]:
    outcomes, baseline = comparison.outcomes, comparison.baseline
    longest = max(run.cycle_time or 0 for each in outcomes for run in each.runs)
    unit, name = (DAY, "d") if longest > 3 * DAY else (HOUR, "h") if longest > DAY else (1, "min")
    counted = baseline.spec.scenario.factory.unit
    intervals = ", with 95% intervals" * (len(comparison.seeds) > 1)
    costs: dict[str, _Cell] = {
        ">Cost": lambda each: _text(each.mean("cost"), 2),
        ">Backorders": lambda each: _text(each.mean("backorders"), 2),
        ">Finished stock": lambda each: _text(each.mean("finished_stock"), 2),
        ">WIP": lambda each: _text(each.mean("wip"), 2),
    }
    flow: dict[str, _Cell] = {
        ">Orders on time %": lambda each: _text(each.mean("orders_on_time"), 1, 100),
        f">{counted.title()} on time %": lambda each: _text(each.mean("on_time"), 1, 100),
        f">Cycle, {name}": lambda each: _text(each.mean("cycle_time"), 1, 1 / unit),
        ">Utilisation %": lambda each: _text(each.mean("utilisation"), 1, 100),
        ">Lots queued": lambda each: _text(each.mean("queued"), 2),
    }
    paired: dict[str, _Cell] = {
        ">Cost ratio": lambda each: _text(each.cost_ratio(baseline), 3),
        ">Cost": lambda each: _text(each.difference(baseline, "cost"), 2, sign="+"),
        ">Backorders": lambda each: _text(each.difference(baseline, "backorders"), 2, sign="+"),
    }
    found = [
        _table(f"Means in {counted}{intervals}", outcomes, costs),
        _table("Delivery and flow", outcomes, flow),
        _table(f"Paired differences from {baseline.spec.label}", outcomes[1:], paired),
    ]
    return [each for each in found if each.rows]


def _table(title: str, outcomes: Sequence[Outcome], columns: dict[str, _Cell]) -> ReportTable:
    rows = [[each.spec.label, *(cell(each) for cell in columns.values())] for each in outcomes]
    return ReportTable(title, ["Policy", *columns], rows)


def _text(estimate: Estimate | None, decimals: int, scale: float = 1.0, sign: str = "") -> str:
    return estimate.text(decimals, scale, sign) if estimate else "-"


def tuned_rules(comparison: Comparison) -> list[str]:
    """Each rule that was tuned, as it can be given next time."""
    return [
        policy_text(each.spec, each.parameters)
        for each in comparison.outcomes
        if each.parameters.keys() - each.spec.given.keys() or each.spec.picks_dispatch
    ]


def setting(scenario: Scenario, seeds: range) -> str:
    """The sentences that say what was simulated, and how cost is counted."""
    costs, usual = scenario.factory.costs, Reality()
    runs = f"{len(seeds)} runs (seeds {seeds[0]} to {seeds[-1]})" if seeds[1:] else "One run"
    no_luck = "" if scenario.has_chance else " Nothing in the run was random, so one run tells all."
    unusual = [
        f"{name.replace('_', ' ')}{'' if value is True else f' {value:g}'}"
        for name, value in vars(scenario.reality).items()
        if value != getattr(usual, name)
    ]
    conditions = ", ".join(
        [f"{scenario.dispatch} dispatch", *unusual, *["unannounced stops"] * bool(scenario.stops)]
    )
    return (
        f"{runs} of {format_duration(scenario.minutes)}, with a warm-up of "
        f"{format_duration(scenario.warmup)}; {conditions}.{no_luck} "
        f"Cost = {costs.backorder:g} x backorders + {costs.holding:g} x (WIP + finished stock), "
        f"in {scenario.factory.unit}."
    )


def show(comparison: Comparison, scenario: Scenario) -> None:
    shown = comparison.without_repeats()
    console.say(verdict(shown), "bold")
    console.say(setting(scenario, shown.seeds))
    for table in tables(shown):
        table.show()
    for text in tuned_rules(comparison):
        console.say(f"\nTuned: {text}")


def run_rows(comparison: Comparison) -> list[list[Any]]:
    """A header, and then each policy's measures on each seed."""
    runs = [
        [each.spec.label, seed, *(getattr(run, measure) for measure in MEASURES)]
        for each in comparison.outcomes
        for seed, run in zip(comparison.seeds, each.runs, strict=True)
    ]
    return [["policy", "seed", *MEASURES], *runs]


def write_report(comparison: Comparison, scenario: Scenario, folder: Path) -> None:
    outcomes = comparison.outcomes
    write_tables(folder / "runs.csv", {"runs": run_rows(comparison)})
    header = ["policy", "measure", "mean", "margin", "difference", "difference_margin"]
    summary = [
        [each.spec.label, measure, *mean, *(paired or (None, None))]
        for each in outcomes
        for measure in MEASURES
        if (mean := each.mean(measure))
        for paired in [each.difference(comparison.baseline, measure)]
    ]
    write_tables(folder / "summary.csv", {"summary": [header, *summary]})
    comparison = comparison.without_repeats()
    parts, over_time = comparison_plots(comparison)
    tuned = [[text] for text in tuned_rules(comparison)]
    write_page(
        folder / "report.html",
        f"Release policies for {scenario.factory.name}",
        [
            Lead(verdict(comparison)),
            setting(scenario, comparison.seeds)
            + " Every policy met the same failures." * scenario.has_chance,
            parts,
            *tables(comparison),
            over_time,
            _stations(comparison),
            *([ReportTable("Rules as tuned, on other seeds", ["Policy"], tuned)] if tuned else []),
        ],
    )


def _stations(comparison: Comparison) -> ReportTable:
    def percent(outcome: Outcome, station: str) -> float:
        return 100 * fmean(run.stations[station].utilisation for run in outcome.runs)

    baseline, outcomes = comparison.baseline, comparison.outcomes
    busiest = sorted(baseline.runs[0].stations, key=lambda name: -percent(baseline, name))
    return ReportTable(
        "The busiest stations, in % of available time",
        ["Station", *(f">{each.spec.label[:40]}" for each in outcomes)],
        [[name, *(f"{percent(o, name):.1f}" for o in outcomes)] for name in busiest[:BUSIEST]],
    )

"""One run's result as tables."""

from collections.abc import Mapping

from lotgate import console
from lotgate.factory.units import format_duration
from lotgate_sim.policies.spec import PolicySpec, policy_text
from lotgate_sim.reports.comparison import BUSIEST, setting
from lotgate_sim.reports.page import ReportTable
from lotgate_sim.result import Result


def show_run(result: Result, spec: PolicySpec, parameters: Mapping[str, float], seed: int) -> None:
    console.say(setting(spec.scenario, range(seed, seed + 1)))
    for table in _tables(result, policy_text(spec, parameters) if parameters else spec.label):
        table.show()


def _tables(result: Result, policy: str) -> list[ReportTable]:
    lots = [
        [each.product, str(each.priority), f"{each.completed:,}", _duration(each.cycle_time)]
        for each in result.lots
    ]
    busiest = sorted(result.stations.items(), key=lambda item: -item[1].utilisation)[:BUSIEST]
    stations = [
        [name, *map(_percent, (s.availability, s.utilisation, s.setup_share)), _duration(s.wait)]
        for name, s in busiest
    ]
    return [
        ReportTable(policy, ["Measure", ">Value"], _measures(result)),
        ReportTable("Lots", ["Product", ">Priority", ">Completed", ">Cycle time"], lots),
        ReportTable(
            "Busiest stations", ["Station", ">Available", ">Busy", ">Setups", ">Wait"], stations
        ),
    ]


def _measures(result: Result) -> list[list[str]]:
    rows = [
        ["Cost", f"{result.cost:,.2f}"],
        ["Backorders", f"{result.backorders:,.2f}"],
        ["Finished stock", f"{result.finished_stock:,.2f}"],
        ["WIP", f"{result.wip:,.2f}"],
        ["Lots queued", f"{result.queued:,.2f}"],
        ["On time", _percent(result.on_time)],
        ["Lots completed", f"{result.completed:,}"],
    ]
    counts = {
        "Scrapped": result.scrapped,
        f"Plans ({result.solver})": result.solves,
        "  stale": result.stale_plans,
        "  above the gap": result.gaps_missed,
    }
    rows += [[name, f"{count:,}"] for name, count in counts.items() if count]
    if result.solves:
        rows += [["Model rebuilds", f"{result.rebuilds:,}"]]
        rows += [["Change from plan to plan", _duration(result.plan_change)]]
    return rows


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _duration(minutes: float | None) -> str:
    return "-" if minutes is None else format_duration(minutes)

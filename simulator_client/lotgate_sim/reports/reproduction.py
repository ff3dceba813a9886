"""The reproduction as tables, as the counterparts of Figures 5 to 8, and as files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean, stdev
from typing import TYPE_CHECKING

from lotgate.tables.writer import write_tables
from lotgate_sim.paper.appendix import AppendixResult
from lotgate_sim.paper.cases import POLICIES
from lotgate_sim.paper.reproduction import CLAIMS, RANKED, Load, Reproduction
from lotgate_sim.paper.significance import bartlett, newman_keuls
from lotgate_sim.reports.page import Plot, ReportTable, write_page
from lotgate_sim.reports.plot import logarithmic, plot
from lotgate_sim.result import Averages
from lotgate_sim.studies.estimates import mean_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMES = [policy.upper() for policy in POLICIES]


def setting(study: Reproduction) -> str:
    solver = study.loads[0].results["pstpt"].solver
    return (
        f"{study.size.minutes:,.0f} minutes, in ten blocks after a warm-up of "
        f"{study.size.warmup:,.0f}; seed {study.seed}; solver {solver}. "
        "Loads are w0's utilisation, and intervals are 95% over the blocks."
    )


def tables(study: Reproduction) -> list[ReportTable]:
    loads = study.loads
    claims = [
        [claim, *("yes" if holds(x) else "no" for x in loads)] for claim, holds in CLAIMS.items()
    ]
    return [
        ReportTable("The paper's claims", ["Claim", *(f">{_percent(x)}" for x in loads)], claims),
        _by_policy("Backorders (Figure 5)", loads, partial(_interval, "backorders")),
        _by_policy("Finished stock (Figure 6)", loads, partial(_interval, "finished_stock")),
        _by_policy("Standard deviation of the blocks' backorders (Figure 7)", loads, _deviation),
        _by_policy("Lots in queues, and the paper's in brackets (Figure 8)", loads, _beside_paper),
        _by_policy("Plans made", loads, lambda x, policy: f"{x.results[policy].solves:,}"),
        _tests(loads, "backorders", "backorders", RANKED),
        _tests(loads, "queued", "lots in queues", POLICIES),
        _appendix(study.appendix, study.size.search_seconds),
    ]


def _percent(load: Load) -> str:
    return f"{load.case.utilisation}%"


def _by_policy(title: str, loads: list[Load], cell: Callable[[Load, str], str]) -> ReportTable:
    rows = [[_percent(load), *(cell(load, policy) for policy in POLICIES)] for load in loads]
    return ReportTable(title, ["Load", *(f">{name}" for name in _NAMES)], rows)


def _interval(measure: str, load: Load, policy: str) -> str:
    return mean_of(load.blocks(measure)[policy]).text()


def _deviation(load: Load, policy: str) -> str:
    return f"{stdev(load.blocks('backorders')[policy]):.2f}"


def _beside_paper(load: Load, policy: str) -> str:
    published = load.case.published_wip[POLICIES.index(policy)]
    return f"{_interval('queued', load, policy)} ({published:.2f})"


def _tests(loads: list[Load], measure: str, words: str, ranked: Sequence[str]) -> ReportTable:
    """Both tests on one measure. As in the paper, Bartlett's is repeated on those `ranked`."""
    sets = dict.fromkeys([POLICIES, tuple(ranked)])
    rows = [
        [
            _percent(load),
            *(f"{bartlett(load.blocks(measure, policies)):.2g}" for policies in sets),
            ", ".join(
                f"{policy.upper()} ({letters})"
                for policy, letters in newman_keuls(load.blocks(measure, ranked)).items()
            ),
        ]
        for load in loads
    ]
    p_values = [">Bartlett p", ">without WORKREG"][: len(sets)]
    header = ["Load", *p_values, "Newman-Keuls, least first"]
    return ReportTable(f"Tests on {words}: a shared letter means no difference at 5%", header, rows)


def _appendix(solved: list[AppendixResult], seconds: float) -> ReportTable:
    rows = [
        [
            f"after {each.delay} periods" if each.delay else "at once",
            f"{each.cost_ratio}:1",
            f"{each.lp_bound:,.0f}",
            f"{each.above_bound(each.first):+.2%}",
            f"{each.first_seconds:.2f}",
            f"{each.above_bound(each.best):+.2%}",
            f"{each.best_seconds:.2f}",
        ]
        for each in solved
    ]
    plans = [">First within 5%", ">Seconds", f">Best in {seconds:g} s", ">Seconds"]
    header = ["Demand begins", ">Cost ratio", ">LP bound", *plans]
    close = sum(each.above_bound(each.best) <= 0.01 for each in solved)
    title = f"Whole-lot plans above the LP bound (Table 5): within 1% in {close} of {len(solved)}"
    return ReportTable(title, header, rows)


def as_json(study: Reproduction) -> dict[str, object]:
    return {
        "loads": [
            {
                "utilisation": load.case.utilisation,
                "policies": {name: result.model_dump() for name, result in load.results.items()},
                "claims": {claim: holds(load) for claim, holds in CLAIMS.items()},
            }
            for load in study.loads
        ],
        "appendix": [each._asdict() for each in study.appendix],
    }


def write_report(study: Reproduction, shown: list[ReportTable], folder: Path) -> None:
    blocks = [
        [load.case.utilisation, policy, number, *block.model_dump().values()]
        for load in study.loads
        for policy, result in load.results.items()
        for number, block in enumerate(result.blocks, 1)
    ]
    header = ["utilisation", "policy", "block", *Averages.model_fields]
    write_tables(folder / "blocks.csv", {"blocks": [header, *blocks]})
    figures = _figures(study.loads)
    if figures.svg:
        (folder / "figures.svg").write_bytes(figures.svg)
    parts: list[str | ReportTable | Plot] = [setting(study), shown[0], figures, *shown[1:]]
    write_page(folder / "report.html", "Dessouky and Leachman's study, reproduced", parts)


def _figures(loads: list[Load]) -> Plot:
    def draw(figure: Figure) -> None:
        (five, six), (seven, eight) = figure.subplots(2, 2)
        _lines(five, loads, "Figure 5: backorders", "backorders", fmean)
        _lines(six, loads, "Figure 6: finished stock", "finished_stock", fmean)
        _lines(seven, loads, "Figure 7: standard deviation of backorders", "backorders", stdev)
        _lines(eight, loads, "Figure 8: lots in queues (dotted: the paper's)", "queued", fmean)
        places = [load.case.utilisation for load in loads]
        for number in range(len(POLICIES)):
            published = [load.case.published_wip[number] for load in loads]
            eight.plot(places, published, ":", color=f"C{number}")
        logarithmic(five)
        logarithmic(seven)
        figure.legend(*five.get_legend_handles_labels(), loc="outside upper center", ncols=4)

    return plot("Figures 5 to 8", (10, 7), draw)


def _lines(
    axes: Axes, loads: list[Load], title: str, measure: str, of: Callable[[list[float]], float]
) -> None:
    places = [load.case.utilisation for load in loads]
    for policy, name, marker in zip(POLICIES, _NAMES, "os^D", strict=True):
        values = [of(load.blocks(measure)[policy]) for load in loads]
        axes.plot(places, values, marker=marker, markersize=4, label=name)
    axes.set_title(title, loc="left", fontsize=10)
    axes.set(xlabel="Utilisation of w0, %", ylabel="Lots", xticks=places)
    axes.grid(axis="y")

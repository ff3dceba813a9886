"""The plots of a comparison."""

from __future__ import annotations

from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING

from lotgate.factory.units import DAY
from lotgate_sim.reports.page import Plot
from lotgate_sim.reports.plot import logarithmic, plot
from lotgate_sim.studies.comparison import Comparison, Outcome
from lotgate_sim.studies.estimates import mean_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PHONE = 3.8
"""The width of a plot for a phone, in inches."""
_WIDE_RANGE = 8
"""Costs that differ by more than this factor get a logarithmic axis."""


def comparison_plots(comparison: Comparison) -> list[Plot]:
    height = 1.3 + 0.4 * len(comparison.outcomes)
    plots = (
        ("What the cost is made of", _parts, height, height + 0.3 * len(comparison.outcomes)),
        ("Cost over the run", _over_time, 3.4, height + 1.5),
    )
    return [
        plot(title, (9, wide), partial(draw, comparison))._replace(
            narrow=plot(title, (_PHONE, narrow), partial(draw, comparison)).svg
        )
        for title, draw, wide, narrow in plots
    ]


def _name(outcome: Outcome) -> str:
    label = outcome.spec.label
    return label if len(label) <= 40 else label[:39] + "…"


def _parts(comparison: Comparison, figure: Figure) -> None:
    axes, outcomes = figure.subplots(), comparison.outcomes
    costs, places = comparison.baseline.spec.scenario.factory.costs, range(len(outcomes))
    interval = ", with its 95% interval" * (len(comparison.seeds) > 1)
    left = [0.0] * len(outcomes)
    for measure, name, price, colour in (
        ("wip", "WIP", costs.holding, "#4477aa"),
        ("finished_stock", "Finished stock", costs.holding, "#88ccee"),
        ("backorders", "Backorders", costs.backorder, "#ee7733"),
    ):
        widths = [price * fmean(getattr(run, measure) for run in each.runs) for each in outcomes]
        axes.barh(places, widths, 0.6, left=left, label=name, color=colour)
        left = [a + b for a, b in zip(left, widths, strict=True)]
    for place, outcome in enumerate(outcomes):
        cost = mean_of([run.cost for run in outcome.runs])
        axes.errorbar(cost.mean, place, xerr=cost.margin, color="#1c2430", capsize=3)
        end = cost.mean + (cost.margin or 0), place
        axes.annotate(f"{cost.mean:,.1f}", end, (6, 0), textcoords="offset points", va="center")
    if figure.get_figwidth() > _PHONE:
        axes.set_yticks(places, [_name(each) for each in outcomes])
    else:
        axes.set_yticks([])
        for place, outcome in enumerate(outcomes):
            axes.annotate(_name(outcome), (0, place - 0.3), (3, 3), textcoords="offset points")
        axes.set_ylim(-0.75, len(outcomes) - 0.6)
    axes.invert_yaxis()
    axes.margins(x=0.9 / figure.get_figwidth())
    axes.set_xlim(left=0)
    axes.set_xlabel(f"Mean cost a minute{interval}")
    figure.legend(loc="outside upper right", ncols=3, columnspacing=1, handlelength=1)


def _over_time(comparison: Comparison, figure: Figure) -> None:
    axes, scenario = figure.subplots(), comparison.baseline.spec.scenario
    unit, unit_name = (DAY, "Days") if scenario.minutes >= 5 * DAY else (1.0, "Minutes")
    all_costs = []
    for outcome in comparison.outcomes:
        blocks = list(zip(*(run.blocks for run in outcome.runs), strict=True))
        length = (scenario.minutes - scenario.warmup) / len(blocks)
        middles = [(scenario.warmup + (n + 0.5) * length) / unit for n in range(len(blocks))]
        costs = [fmean(each.cost for each in block) for block in blocks]
        axes.plot(middles, costs, marker="o", markersize=4, label=_name(outcome))
        all_costs += costs
    if max(all_costs) > _WIDE_RANGE * min(all_costs) > 0:
        logarithmic(axes)
    else:
        axes.set_ylim(0, 1.1 * max(all_costs) or 1)
    axes.set(xlabel=f"{unit_name} from the start", ylabel="Mean cost in each tenth")
    axes.grid(axis="y")
    figure.legend(
        loc="outside right upper" if figure.get_figwidth() > _PHONE else "outside upper left"
    )

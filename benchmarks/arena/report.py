"""The arena's tables, as Markdown, and its plot."""

import math
from statistics import fmean

from lotgate.factory.units import DAY
from lotgate_sim.reports.plot import plot
from lotgate_sim.studies import estimates
from lotgate_sim.studies.estimates import Estimate

HEADER = (
    "| Case | Best rule | Its cost | `adaptive` | Best rule and dispatch | Its cost "
    "| `adaptive` with `plan` | The same, against FIFO |\n|---|---|--:|--:|---|--:|--:|--:|"
)
STRESS_HEADER = (
    "| Fault | Rule | Its cost | `adaptive` | The same, against itself without the fault |\n"
    "|---|---|--:|--:|--:|"
)
OWN_STARTS_HEADER = (
    "| Case | Own starts: cycle time, days | Backorders | `adaptive` with `plan`: cycle time, "
    "as a ratio | Backorders |\n|---|--:|--:|--:|--:|"
)


def ratios(match):
    """Like for like; `plan` against the best dispatch rule; and `plan` against FIFO."""
    return match.same.ratio, match.planned.ratio, match.planned.ours.cost_ratio(match.same.best)


def geometric_means(matches):
    """Cases are independent, so their relative margins add as squares."""
    means = []
    for column in zip(*map(ratios, matches), strict=True):
        mean = math.exp(fmean(math.log(each.mean) for each in column))
        margin = math.hypot(*((each.margin or 0) / each.mean for each in column)) / len(column)
        means.append(Estimate(mean, mean * margin))
    return means


def tables(matches):
    """The cases, then those with a fault, then the cycle times of those with own starts."""
    ordinary = [each for each in matches if not each.case.is_stress]
    parts = (
        (HEADER, _case_rows(ordinary)),
        (STRESS_HEADER, _stress_rows(matches)),
        (OWN_STARTS_HEADER, _own_starts_rows(ordinary)),
    )
    return "\n".join(
        "\n".join([header, *(f"| {' | '.join(each)} |" for each in found), ""])
        for header, rows in parts
        if (found := list(rows))
    )


def _rival(side, with_dispatch=False):
    spec, cost = side.best.spec, side.best.mean("cost")
    name = f"`{spec.name}`" + f", `{spec.scenario.dispatch}`" * with_dispatch
    return name, cost.text(0 if cost.mean > 1000 else 1)


def _case_rows(matches):
    for match in matches:
        same, *planned = (each.text() for each in ratios(match))
        yield match.case.name, *_rival(match.same), same, *_rival(match.planned, True), *planned
    if matches:
        same, *planned = (f"**{each.text()}**" for each in geometric_means(matches))
        yield "**Geometric mean**", "", "", same, "", "", *planned


def _stress_rows(matches):
    ours = {each.case.name: each.same.ours for each in matches}
    for case, side, _ in matches:
        if case.is_stress:
            kind = ours.get(case.kind_case)
            against_itself = side.ours.cost_ratio(kind).text() if kind else ""
            yield case.name, *_rival(side), side.ratio.text(), against_itself


def _own_starts_rows(matches):
    for case, _, (ours, rules) in (each for each in matches if "scheduled" in each.case.rules):
        own = next(each for each in rules if each.spec.name == "scheduled")
        yield (
            case.name,
            own.mean("cycle_time").text(1, 1 / DAY),
            own.mean("backorders").text(),
            estimates.ratio(ours.samples("cycle_time"), own.samples("cycle_time")).text(),
            ours.mean("backorders").text(),
        )


def picture(matches):
    """SVG; None without matplotlib."""
    labels = "Same dispatch rule", "Dispatch by plan, against the best standard rule"

    def draw(figure):
        axes = figure.subplots()
        axes.axvline(1, color="#9aa3ad")
        for column, label in enumerate(labels):
            found = [ratios(each)[column] for each in matches]
            x, margin = [each.mean for each in found], [each.margin or 0 for each in found]
            y = [place + 0.3 * column - 0.15 for place in range(len(found))]
            axes.errorbar(x, y, xerr=margin, fmt="os"[column], markersize=5, label=label)
        axes.set_yticks(range(len(matches)), [each.case.name for each in matches])
        axes.invert_yaxis()
        axes.grid(axis="x")
        axes.set_xlabel("Cost of adaptive over that of the best tuned rule, with 95% intervals")
        figure.legend(loc="outside upper center", ncols=2)

    return plot("", (7.5, 1.2 + 0.32 * len(matches)), draw).svg

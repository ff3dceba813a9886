"""The arena's table, as Markdown, and its plot."""

import math
from statistics import fmean

from lotgate_sim.reports.plot import plot
from lotgate_sim.studies.estimates import Estimate

HEADER = (
    "| Case | Best rule | Its cost | `adaptive` | Best rule and dispatch | Its cost "
    "| `adaptive` with `plan` | The same, against FIFO |\n|---|---|--:|--:|---|--:|--:|--:|"
)


def ratios(match):
    """Like for like; `plan` against the best dispatch rule; and `plan` against FIFO."""
    if not match.planned:
        return match.same.ratio, None, None
    return match.same.ratio, match.planned.ratio, match.planned.ours.cost_ratio(match.same.best)


def geometric_means(matches):
    """Cases are independent, so their relative margins add as squares."""
    means = []
    for column in zip(*(ratios(each) for each in matches if not each.case.stress), strict=True):
        mean = math.exp(fmean(math.log(each.mean) for each in column))
        margin = math.hypot(*((each.margin or 0) / each.mean for each in column)) / len(column)
        means.append(Estimate(mean, mean * margin))
    return means


def table(matches):
    def rival(side, with_dispatch):
        if not side:
            return "", ""
        choice, cost = side.best.choice, side.best.mean("cost")
        name = f"`{choice.name}`" + f", `{choice.scenario.dispatch}`" * with_dispatch
        return name, cost.text(0 if cost.mean > 1000 else 1)

    def row(match):
        same, planned, against_fifo = (each.text() if each else "" for each in ratios(match))
        rivals = rival(match.same, False), rival(match.planned, True)
        return match.case.name, *rivals[0], same, *rivals[1], planned, against_fifo

    rows = [row(each) for each in matches if not each.case.stress]
    if rows:
        same, planned, against_fifo = (f"**{each.text()}**" for each in geometric_means(matches))
        rows.append(("**Geometric mean**", "", "", same, "", "", planned, against_fifo))
    rows += [row(each) for each in matches if each.case.stress]
    return "\n".join([HEADER, *(f"| {' | '.join(each)} |" for each in rows), ""])


def picture(matches):
    """SVG; None without matplotlib."""
    labels = "Same dispatch rule", "Dispatch by plan, against the best standard rule"

    def draw(figure):
        axes = figure.subplots()
        axes.axvline(1, color="#9aa3ad")
        for column, label in enumerate(labels):
            found = [(place, ratios(each)[column]) for place, each in enumerate(matches)]
            points = [(x.mean, at + 0.3 * column - 0.15, x.margin or 0) for at, x in found if x]
            if points:
                x, y, margin = zip(*points, strict=True)
                axes.errorbar(x, y, xerr=margin, fmt="os"[column], markersize=5, label=label)
        axes.set_yticks(range(len(matches)), [each.case.name for each in matches])
        axes.invert_yaxis()
        axes.grid(axis="x")
        axes.set_xlabel("Cost of adaptive over that of the best tuned rule, with 95% intervals")
        figure.legend(loc="outside upper center", ncols=2)

    return plot("", (7.5, 1.2 + 0.32 * len(matches)), draw).svg

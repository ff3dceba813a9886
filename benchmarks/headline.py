"""Draws the README's plot from the JSON that `lotgate-sim compare` printed.

python -m benchmarks.headline OUT.svg LABEL=FILE.json ...

In each comparison the baseline comes first and the adaptive policy second.
"""

import json
import sys
from pathlib import Path

from lotgate_sim.reports.plot import plot

RULE, OURS = "#9aa3ad", "#1f6feb"


def draw(figure, studies):
    axes = figure.subplots()
    for row, (rule, ours, *_) in enumerate(
        study["policies"].values() for study in studies.values()
    ):
        ratio = ours["cost_ratio"]
        axes.barh(row, ratio["mean"], 0.6, xerr=ratio["margin"], color=OURS, capsize=3)
        costs = f"{ours['cost']:.1f} against {rule['cost']:.1f}"
        axes.text(0.015, row, f"{ratio['mean']:.2f}   ({costs})", va="center", color="white")
    axes.axvline(1, color=RULE, linestyle="--")
    axes.text(1, -0.62, "tuned base stock", ha="center", va="bottom", color="#57606a")
    axes.set_yticks(range(len(studies)), list(studies))
    axes.set_ylim(len(studies) - 0.5, -0.6)
    axes.set_xlabel(
        "Cost of lotgate, untuned, relative to the rule (95% intervals; less is better)"
    )


if __name__ == "__main__":
    out, *pairs = sys.argv[1:]
    found = {
        label: json.loads(Path(file).read_text()) for label, file in (p.split("=") for p in pairs)
    }
    drawn = plot("", (7.5, 0.42 * len(found) + 0.9), lambda figure: draw(figure, found))
    Path(out).write_bytes(drawn.svg)

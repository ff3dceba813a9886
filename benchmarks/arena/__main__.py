"""Plays `adaptive` against tuned rules on every case. docs/results.md gives the method.

    python -m benchmarks.arena --out arena [--smt2020 DIR] [--mimac DIR]

Finished work is kept, so the same command goes on where it stopped.
"""

import json
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.arena import report
from benchmarks.arena.matches import play
from benchmarks.arena.selection import Selection
from lotgate import console
from lotgate.flags.groups import with_groups
from lotgate_sim.flags.study import SolverFlag, StudyFlags, TuningFlag
from lotgate_sim.reports.comparison import as_json
from lotgate_sim.studies.comparison import Comparison


def _details(match, seed):
    outcomes = [o for side in filter(None, match[1:]) for o in (side.ours, *side.rules)]
    return as_json(Comparison(outcomes, range(seed, seed + len(match.same.ours.runs))))


@with_groups
def arena(
    which: Selection,
    how: StudyFlags,
    out: Annotated[Path, typer.Option(help="Gets the table, the plot and the cache.")] = Path(
        "arena"
    ),
    seed: Annotated[int, typer.Option(min=0, help="Of the first replication.")] = 9000,
    replications: Annotated[int, typer.Option(min=0, help="0: each case's own number.")] = 0,
    tuning: TuningFlag = 1.0,
    solver: SolverFlag = "highs",
):
    """Play `adaptive` against tuned rules."""
    chosen = which.cases()
    with how.study(out) as study:
        matches = play(chosen, seed, replications, study, solver, tuning)
    table = report.tables(matches)
    (out / "arena.md").write_text(table, "utf-8")
    details = {each.case.name: _details(each, seed) for each in matches}
    (out / "arena.json").write_text(json.dumps(details, indent=1), "utf-8")
    if svg := report.picture([each for each in matches if not each.case.is_stress]):
        (out / "arena.svg").write_bytes(svg)
    print(table)


if __name__ == "__main__":
    app = console.new_app("")
    app.command()(arena)
    console.run(app, "python -m benchmarks.arena")

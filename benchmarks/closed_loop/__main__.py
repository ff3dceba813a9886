"""How soon plans come in a closed loop. docs/performance.md gives the method.

    python -m benchmarks.closed_loop [--smt2020 DIR] [--beside CHECKOUT]

Gurobi's pip licence forbids publishing its timings.
"""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks.closed_loop import cases, report
from benchmarks.closed_loop.recording import recording_of
from benchmarks.closed_loop.replay import Replay
from lotgate import console
from lotgate.factory.errors import InputError, unknown
from lotgate.solvers.opening import SolverName
from lotgate_sim.studies.cache import make_folder


def closed_loop(
    out: Annotated[Path, typer.Option(help="Keeps the recordings.")] = Path("recordings"),
    smt2020: Annotated[Path | None, typer.Option(help="An imported SMT2020 fab.")] = None,
    beside: Annotated[
        Path | None, typer.Option(help="Another checkout, to get each call too.")
    ] = None,
    only: Annotated[str, typer.Option(metavar="A,B", help="Only these cases.")] = "",
    solver: SolverName = "highs",
):
    """Replay closed loops against a real service."""
    known = {
        x.name: x for x in (*cases.own_cases(), *(cases.smt2020_cases(smt2020) if smt2020 else ()))
    }
    names = only.split(",") if only else list(known)
    for name in set(names) - set(known):
        raise InputError.at("--only", unknown("case", name, known))
    make_folder(out)
    recordings = [recording_of(known[name], out) for name in names]
    replays = []
    for name, recording in zip(names, recordings, strict=True):
        console.note(f"Replaying {name}: {len(recording.calls)} calls")
        replays.append(Replay(known[name], recording, solver, beside))
    print(report.tables(replays))


if __name__ == "__main__":
    app = console.new_app("")
    app.command()(closed_loop)
    console.run(app, "python -m benchmarks.closed_loop")

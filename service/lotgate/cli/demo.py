"""`lotgate demo`: the service and a simulated fab, as two processes."""

import json
import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer
from rich.progress import Progress

from lotgate import console
from lotgate.cli.demo_fab import fab_run
from lotgate.cli.demo_story import Record, print_breakdown, print_comparison
from lotgate.factory import examples
from lotgate.factory.units import DAY, LONGEST
from lotgate.launch import LocalService, local_service
from lotgate.reports.words import count
from lotgate.solvers.opening import SolverName

_WARMUP = 28 * DAY
"""The floor fills, and the first orders ship."""
_MINUTES_PER_SECOND = 240
_OURS = "adaptive:dispatch=plan"


def demo(
    watch: Annotated[
        bool, typer.Option("--watch", help="Run a slowed fab, and print its live page's address.")
    ] = False,
    days: Annotated[int, typer.Option(min=1, max=365, help="Days to measure.")] = 56,
    seed: Annotated[int, typer.Option(min=0, help="Of the failures and times.")] = 1,
    solver: Annotated[SolverName, typer.Option(help="The service's solver.")] = "auto",
) -> None:
    """Run a make-to-order shop under the service, beside two tuned release rules."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that both processes are stopped.
    console.note("Starting the service, and a shop with shifts, setups, an oven and breakdowns.")
    with local_service(solver) as service:
        if watch:
            _watch(service, seed)
        else:
            _compare(service, days, seed)


def _compare(service: LocalService, days: int, seed: int) -> None:
    arena = json.loads(examples.path("made-to-order-arena.json").read_bytes())
    minutes = _WARMUP + days * DAY
    same = {"minutes": minutes, "warmup": _WARMUP, "seed": seed}
    with (
        fab_run(_OURS, server=service.address, trace="-", **same) as ours,
        fab_run(arena["best_rule"], **same) as best_rule,
        fab_run(arena["lead_times"], **same) as lead_times,
        Progress(console=console.err, transient=True, disable=not console.err.is_terminal) as bar,
    ):
        task = bar.add_task("Simulating", total=minutes)
        trace: list[Record] = []
        quarters = 0
        for record in ours.trace():
            trace.append(record)
            done = record.get("minute", 0)
            bar.update(task, completed=done)
            if bar.disable and int(4 * done / minutes) > quarters:
                quarters += 1
                console.note(f"Simulated {done / DAY:.0f} of {minutes / DAY:.0f} days.")
        runs = {"lotgate": ours, "The best rule": best_rule, "Fixed lead times": lead_times}
        results = {name: run.result() for name, run in runs.items()}
    failures = sum(record["kind"] == "machine_down" for record in trace)
    plans = sum(record["kind"] == "plan" for record in trace)
    console.say(
        f"In {minutes / DAY:.0f} simulated days the fab reported {count(failures, 'breakdown')}, "
        f"and got {count(plans, 'plan')} over gRPC."
    )
    stations = results["lotgate"]["stations"]
    failing = {record["station"] for record in trace if record["kind"] == "machine_down"}
    if failing:
        print_breakdown(trace, max(failing, key=lambda name: stations[name]["utilisation"]))
    print_comparison(results, days, seed, arena)


def _watch(service: LocalService, seed: int) -> None:
    flags = {"minutes": LONGEST / 2, "pace": _MINUTES_PER_SECOND, "seed": seed, "trace": "-"}
    with suppress(KeyboardInterrupt), fab_run(_OURS, server=service.address, **flags) as fab:
        for record in fab.trace():
            if record["kind"] == "start":
                console.say(f"Live page: http://{service.ops_address}/", "bold")
                console.say(f"Try also: lotgate status --server {service.address}")
                console.note(
                    f"A second is {_MINUTES_PER_SECOND} minutes in the fab. Ctrl-C stops it."
                )
        fab.result()

"""`lotgate demo`: the service and a simulated fab, as two processes."""

import math
import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer
from rich.progress import Progress

from lotgate import console
from lotgate.cli.demo_fab import fab_run
from lotgate.cli.demo_story import Record, print_breakdown, print_comparison
from lotgate.factory.units import DAY, LONGEST
from lotgate.launch import LocalService, local_service
from lotgate.reports.words import count
from lotgate.solvers.opening import SolverName

_WARMUP_SHARE = 2 / 3
"""The warm-up as a share of the days measured. The floor fills, and the service learns buffers."""
_TUNING_EFFORT_PER_DAY = 0.01
_MINUTES_PER_SECOND = 30


def demo(
    watch: Annotated[
        bool, typer.Option("--watch", help="Run a slowed fab, and print its live page's address.")
    ] = False,
    days: Annotated[int, typer.Option(min=1, max=365, help="Days to measure.")] = 21,
    seed: Annotated[int, typer.Option(min=0, help="Of the machine failures.")] = 1,
    solver: Annotated[SolverName, typer.Option(help="The service's solver.")] = "auto",
) -> None:
    """Run the paper's fab under the service, beside two release rules."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that both processes are stopped.
    console.note(
        "Starting the service, and a fab of 12 machines with 2 products and varying demand."
    )
    with local_service(solver) as service:
        if watch:
            _watch(service, seed)
        else:
            _compare(service, days, seed)


def _compare(service: LocalService, days: int, seed: int) -> None:
    warmup = math.ceil(_WARMUP_SHARE * days) * DAY
    minutes = warmup + days * DAY
    same = {"minutes": minutes, "warmup": warmup, "seed": seed}
    with (
        fab_run("adaptive", server=service.address, trace="-", **same) as ours,
        fab_run("base-stock", tuning=min(_TUNING_EFFORT_PER_DAY * days, 1), **same) as base_stock,
        fab_run("uniform", **same) as uniform,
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
        results = {"adaptive (lotgate)": ours.result()}
        bar.update(task, description="Tuning base-stock", total=None)
        results |= {"base-stock, tuned": base_stock.result(), "uniform": uniform.result()}
    failures = sum(record["kind"] == "machine_down" for record in trace)
    plans = sum(record["kind"] == "plan" for record in trace)
    console.say(
        f"In {minutes / DAY:.0f} simulated days the fab reported {count(failures, 'breakdown')}, "
        f"and got {count(plans, 'plan')} over gRPC."
    )
    print_breakdown(trace)
    print_comparison(results, days, seed)


def _watch(service: LocalService, seed: int) -> None:
    flags = {"minutes": LONGEST / 2, "pace": _MINUTES_PER_SECOND, "seed": seed, "trace": "-"}
    with suppress(KeyboardInterrupt), fab_run("adaptive", server=service.address, **flags) as fab:
        for record in fab.trace():
            if record["kind"] == "start":
                console.say(f"Live page: http://{service.ops_address}/", "bold")
                console.say(f"Try also: lotgate status --server {service.address}")
                console.note(
                    f"A second is {_MINUTES_PER_SECOND} minutes in the fab. Ctrl-C stops it."
                )
        fab.result()

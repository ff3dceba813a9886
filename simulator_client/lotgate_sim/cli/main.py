"""The entry point."""

import signal
import sys
from concurrent.futures import BrokenExecutor

from lotgate import console
from lotgate_sim.cli.compare import compare
from lotgate_sim.cli.reproduce import reproduce
from lotgate_sim.cli.run import run

app = console.new_app(
    "Simulate a factory under lotgate's plans, or under the rules it competes with."
)
for command in (run, compare, reproduce):
    app.command()(command)


def main() -> None:
    # As an exception, so that the run's factory is deleted and its service stopped.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        console.run(app, "lotgate-sim")
    except BrokenExecutor:
        console.fail("a worker process died; the same command goes on from the cache")

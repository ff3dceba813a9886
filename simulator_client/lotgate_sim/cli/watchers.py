"""Ways to follow a run while it goes on: a progress bar, a trace, and a slower clock."""

import json
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TextIO

from rich.progress import Progress
from simpy import Event

from lotgate import console
from lotgate.factory.units import Minutes
from lotgate.v1.plan_pb2 import Plan
from lotgate.wire.times import minutes_of
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.machine import Machine
from lotgate_sim.fab.observer import Observer

_PROGRESS_STEPS = 100
_PACE_SECONDS = 0.05


def _every(fab: Fab, minutes: Minutes, action: Callable[[], object]) -> None:
    def repeat() -> Generator[Event, object, None]:
        while True:
            yield fab.env.timeout(minutes)
            action()

    fab.env.process(repeat())


@contextmanager
def progress_bar() -> Iterator[Callable[[Fab], None]]:
    """Yields a watcher that shows a run's progress, on a terminal only."""
    hidden = not console.err.is_terminal
    with Progress(console=console.err, transient=True, disable=hidden, refresh_per_second=2) as bar:
        task = bar.add_task("Simulating", total=_PROGRESS_STEPS)
        advance = partial(bar.advance, task)
        yield lambda fab: _every(fab, fab.scenario.minutes / _PROGRESS_STEPS, advance)


def slow_down(fab: Fab, minutes_per_second: float) -> None:
    """Holds the run to this pace. Time lost to a slow or absent service is not made up."""
    last = time.monotonic()

    def wait() -> None:
        nonlocal last
        last = max(last + _PACE_SECONDS, time.monotonic())
        time.sleep(max(last - time.monotonic(), 0.0))

    _every(fab, minutes_per_second * _PACE_SECONDS, wait)


class Trace(Observer):
    """Writes a line of JSON for each thing that happens."""

    def __init__(self, file: TextIO, served: bool) -> None:
        self._file, self._awaits_name = file, served

    def watch(self, fab: Fab) -> None:
        self._fab = fab
        fab.observers.append(self)
        _every(fab, fab.scenario.minutes / _PROGRESS_STEPS, lambda: self._write("progress"))
        if not self._awaits_name:
            self._write("start", factory=fab.factory.name)

    def machine_down(self, machine: Machine, back: Minutes | None) -> None:
        self._write("machine_down", station=machine.station.spec.name, machine=machine.name)

    def machine_up(self, machine: Machine) -> None:
        self._write("machine_up", station=machine.station.spec.name, machine=machine.name)

    def plan(self, plan: Plan, seconds: float) -> None:
        if self._awaits_name:
            self._awaits_name = False
            self._write("start", factory=plan.factory)
        elapsed = self._fab.scenario.elapsed
        releases = [
            [each.product, round(elapsed(minutes_of(each.time)), 3), each.lots]
            for each in plan.releases
        ]
        self._write("plan", version=plan.version, seconds=round(seconds, 6), releases=releases)

    def _write(self, kind: str, **fields: object) -> None:
        line = json.dumps({"kind": kind, "minute": round(self._fab.env.now, 3), **fields})
        print(line, file=self._file, flush=True)

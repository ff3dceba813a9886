"""Throughput and latency with 1, 10 and 50 factories and 100 watchers, with the journal on.

    python -m benchmarks.throughput

Each factory has one sender, which waits for its plans. At full speed, latency is mostly queueing;
so it is also measured at a steady pace. The three services take turns, and meet the same load.
"""

import random
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import typer

from benchmarks.measures import cpu_seconds, megabytes, milliseconds
from benchmarks.shop import batches, small_factory
from lotgate import console
from lotgate.client import Client
from lotgate.launch import local_service
from lotgate.v1 import service_pb2 as api

PACE = 50
"""Calls a second, over all of a service's factories."""


class Tally:
    def __init__(self) -> None:
        self.seconds = self.cpu_seconds = 0.0
        self.events: list[int] = []
        self.calls: dict[bool, list[float]] = {False: [], True: []}
        """By whether they brought a plan."""

    def row(self) -> list[str]:
        events, plans = sum(self.events), len(self.calls[True])
        rates = [events / self.seconds, plans / self.seconds, events / self.cpu_seconds]
        latencies = ["{:.1f} / {:.1f}".format(*milliseconds(each)) for each in self.calls.values()]
        return [*(f"{rate:,.0f}" for rate in rates), *latencies]


class Load:
    def __init__(self, stack: ExitStack, factories: int, watchers: int) -> None:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        self.service = stack.enter_context(local_service("highs", "--data", data))
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self._client = stack.enter_context(Client(self.service.address))
        self._streams = {f"f{number}": batches() for number in range(factories)}
        for name in self._streams:
            self._client.create_factory(small_factory(name))
            self._send(name, Tally())
        watching = stack.enter_context(Client(self.service.address))
        for number in range(watchers):
            plans = watching.watch_plans(f"f{number % factories}", view=api.PLAN_VIEW_BASIC)
            next(plans)
            threading.Thread(target=sum, args=((0 for _ in plans),), daemon=True).start()

    def run(self, seconds: float, paced: bool) -> None:
        tally = self.tallies[f"{PACE} calls/s" if paced else "full"]
        began, cpu = time.perf_counter(), cpu_seconds(self.service)
        interval = len(self._streams) / PACE if paced else 0.0

        def keep_sending(name: str) -> None:
            due = began + random.uniform(0, interval)
            while max(due, now := time.perf_counter()) < began + seconds:
                time.sleep(max(due - now, 0))
                self._send(name, tally)
                due += interval

        with ThreadPoolExecutor(len(self._streams)) as senders:
            list(senders.map(keep_sending, self._streams))
        tally.seconds += time.perf_counter() - began
        tally.cpu_seconds += cpu_seconds(self.service) - cpu

    def _send(self, name: str, tally: Tally) -> None:
        batch, began = next(self._streams[name]), time.perf_counter()
        reply = self._client.report_events(
            name, batch, wait=api.WAIT_FOR_PLAN_IF_DUE, view=api.PLAN_VIEW_BASIC
        )
        tally.calls[reply.HasField("plan")].append(time.perf_counter() - began)
        tally.events.append(len(batch))
        assert not reply.plan.stale


def main(rounds: int = 3, seconds: float = 3.0, watchers: int = 100) -> None:
    with ExitStack() as stack:
        loads = {factories: Load(stack, factories, watchers) for factories in (1, 10, 50)}
        for paced in [False, True] * rounds:
            for load in loads.values():
                load.run(seconds, paced)
        rows = [
            (factories, pace, *tally.row(), f"{sum(megabytes(load.service)):,.0f}")
            for factories, load in loads.items()
            for pace, tally in load.tallies.items()
        ]
    header = [">factories", "pace", ">events/s", ">plans/s", ">events per CPU second"]
    header += [">call without a plan, ms", ">with a plan, ms", ">MB"]
    console.print_table(f"{watchers} watchers; median / 95th percentile", header, rows)


if __name__ == "__main__":
    typer.run(main)

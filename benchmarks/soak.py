"""Whether memory and latency grow over a long stream of events, with the journal on.

    python -m benchmarks.soak

The load on a computer drifts, so the two tenths that are compared run at the same time: a second
service takes the stream's third tenth, call by call in turn with the first one's last tenth.
"""

import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import typer

from benchmarks.measures import megabytes, milliseconds
from benchmarks.shop import batches, small_factory
from lotgate import console
from lotgate.client import Client
from lotgate.launch import local_service
from lotgate.v1 import service_pb2 as api


class Stream:
    def __init__(self, stack: ExitStack) -> None:
        self.data = stack.enter_context(tempfile.TemporaryDirectory())
        self.service = stack.enter_context(local_service("highs", "--data", self.data))
        self.events = self.plans = self.calls = 0
        self.seconds: defaultdict[str, list[float]] = defaultdict(list)
        self._client, self._batches = stack.enter_context(Client(self.service.address)), batches()
        self._client.create_factory(small_factory("soak"))

    def send(self) -> None:
        batch, began = next(self._batches), time.perf_counter()
        reply = self._client.report_events(
            "soak", batch, wait=api.WAIT_FOR_PLAN_IF_DUE, view=api.PLAN_VIEW_BASIC
        )
        planned = reply.HasField("plan")
        self.seconds["with a plan" if planned else "without"].append(time.perf_counter() - began)
        assert not reply.plan.stale
        self.events, self.plans, self.calls = reply.revision, self.plans + planned, self.calls + 1

    def send_until(self, events: float) -> None:
        while self.events < events:
            self.send()
        self.seconds.clear()

    def sizes(self) -> dict[str, float]:
        service, *workers = megabytes(self.service)
        disk = sum(path.stat().st_size for path in Path(self.data).iterdir()) / 2**20
        return {"service, MB": service, "worker, MB": sum(workers), "disk, MB": disk}

    def latencies(self) -> dict[str, float]:
        return {
            f"call {kind}, {which}, ms": value
            for kind, seconds in sorted(self.seconds.items())
            for which, value in zip(
                ("median", "95th percentile"), milliseconds(seconds), strict=True
            )
        }


def main(events: int = 1_000_000) -> None:
    with ExitStack() as stack:
        old, young = Stream(stack), Stream(stack)
        disks = []
        for tenth in range(1, 10):
            old.send_until(tenth / 10 * events)
            disks.append(old.sizes()["disk, MB"])
            if tenth == 3:
                third = old.sizes()
        young.send_until(0.2 * events)
        while old.events < events:
            old.send()
            young.send()
        third, last = third | young.latencies(), old.sizes() | old.latencies()
    console.print_table(
        f"{old.events:,} events in {old.calls:,} calls, {old.plans:,} plans",
        ["", ">third tenth", ">last tenth", ">change"],
        [(k, f"{v:.2f}", f"{last[k]:.2f}", f"{last[k] / v - 1:+.1%}") for k, v in third.items()],
    )
    print("The store after each tenth, MB:", *(f"{x:.1f}" for x in [*disks, last["disk, MB"]]))


if __name__ == "__main__":
    typer.run(main)

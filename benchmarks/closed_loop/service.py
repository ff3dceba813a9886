"""A real service with its journal on, whose wall clock shows the time of the recording."""

import os
import tempfile
import time
import urllib.request
from collections import Counter
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.closed_loop.recording import time_of
from benchmarks.measures import peak_megabytes
from lotgate.client import Client
from lotgate.launch import local_service
from lotgate.v1.service_pb2 import PLAN_VIEW_BASIC, WAIT_FOR_PLAN_ALWAYS

_DELAY = 1 / 60
"""Events reach the service a second after they happen, so it has to estimate the floor."""


class Service:
    def __init__(self, stack, recording, solver, checkout=None):
        """It runs the source of `checkout`, or else ours."""
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._clock = stack.enter_context((folder / "clock").open("wb", buffering=0))
        self._set_clock(recording.calls[0])
        paths = [Path(__file__).parent / "set_clock"]
        paths += [checkout / "service"] if checkout else os.getenv("PYTHONPATH", "").split(":")
        variables = {"PYTHONPATH": ":".join(map(str, paths)), "SET_CLOCK": self._clock.name}
        data = str(folder / "data")
        self.local = stack.enter_context(
            local_service(solver, "--data", data, environment=variables)
        )
        self.client = stack.enter_context(Client(self.local.address, timeout=3600))
        self.name, self._work = recording.factory.name, Counter()
        self.client.create_factory(recording.factory.with_planning(clock="wall"))
        self.client.get_plan(self.name)

    def _set_clock(self, call):
        self._clock.seek(0)
        self._clock.write((round((time_of(call) + _DELAY) * 60_000) * 10**6).to_bytes(8))

    def send(self, call):
        """The reply, and the seconds that it took."""
        self._set_clock(call)
        began = time.perf_counter()
        reply = self.client.report_events(self.name, call.events, wait=call.wait, view=call.view)
        seconds = time.perf_counter() - began
        assert not reply.plan.stale, reply.plan.stale_reason
        return reply, seconds

    def wait_for_mending(self):
        self.client.report_events(self.name, [], wait=WAIT_FOR_PLAN_ALWAYS, view=PLAN_VIEW_BASIC)

    def work(self):
        """The seconds by part of the work, since the last time that this was asked."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.local.ops_address}/metrics") as page:
            lines = [x for x in page.read().decode().splitlines() if x.startswith("lotgate_work_")]
        families = text_string_to_metric_families("\n".join(lines))
        before = self._work
        self._work = Counter({s.labels["part"]: s.value for f in families for s in f.samples})
        return self._work - before

    def megabytes(self):
        return sum(peak_megabytes(self.local))

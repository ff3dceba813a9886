"""Sends a recording's calls to a service, and times them at the client."""

import itertools
import time
from collections import Counter, defaultdict
from contextlib import ExitStack

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.closed_loop.fresh import plan_afresh
from benchmarks.closed_loop.service import Service
from benchmarks.measures import timed
from lotgate.factory.triggers import Triggers
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.twin.entry import engine
from lotgate.v1 import events_pb2, plan_pb2, service_pb2
from lotgate.wire.events import events_of

PARTS = "events", "right_hand_sides", "solver", "twin"
_LISTS = 10
"""After each call, so many stations ask for their dispatch list."""


class Replay:
    """Attributes:
    seconds: By kind of plan, "event" or "review", and by what was timed.
    others: The same for what is no plan.
    """

    def __init__(self, case, recording, solver, beside):
        self.case, self.plans, self.lots = case, Counter(), 0
        self.seconds = defaultdict(lambda: defaultdict(list))
        self.others = defaultdict(list)
        self._factory, self._solver = recording.factory, solver
        self._stations = itertools.cycle(recording.factory.station_index)
        engine()
        with ExitStack() as stack:
            self._ours = Service(stack, recording, solver)
            self._theirs = beside and Service(stack, recording, solver, beside)
            channel = stack.enter_context(grpc.insecure_channel(self._ours.local.address))
            self._health = health_pb2_grpc.HealthStub(channel)
            self._play(recording.calls)
            self._time_snapshots(recording.calls[-1])
            self.megabytes = self._ours.megabytes()

    def _play(self, calls):
        state, review, interval = State(), 0.0, Triggers.of(self._factory).review_interval
        measured_from = self.case.scenario.start + self.case.scenario.warmup
        for call in calls:
            state = apply(self._factory, state, events_of(call.events, None))
            reply, times = self._send(call)
            if reply.HasField("plan") and state.now > measured_from:
                is_review = state.now >= review - 0.05
                self._note(self.seconds["review" if is_review else "event"], times, state, reply)
                self._time_dispatch_lists()
            if reply.HasField("plan"):
                review = state.now + interval
        self.lots = len(state.lots)

    def _send(self, call):
        reply, seconds = self._ours.send(call)
        began, work = time.perf_counter(), self._ours.work()
        if reply.plan.provisional:
            self._ours.wait_for_mending()
        waited = (time.perf_counter() - began) * reply.plan.provisional
        self._ours.work()
        times = {"plan": seconds, "finished plan": seconds + waited}
        times |= {part: work[part] for part in PARTS} | {"reply": seconds - work.total()}
        if self._theirs:
            asked = service_pb2.WAIT_FOR_PLAN_ALWAYS if reply.HasField("plan") else call.wait
            same = service_pb2.ReportEventsRequest(events=call.events, wait=asked, view=call.view)
            times["beside"] = self._theirs.send(same)[1]
        return reply, times

    def _note(self, seconds, times, state, reply):
        for name, value in times.items():
            seconds[name].append(value)
        solve = reply.plan.solve
        self.plans.update(
            all=1,
            provisional=reply.plan.provisional,
            mip=solve.method == plan_pb2.SOLVE_METHOD_MIP
            or solve.status == plan_pb2.SOLVE_STATUS_GAP_MISSED,
        )
        if (len(seconds["plan"]) - 1) % self.case.fresh_every == 0:
            with timed(seconds["fresh"]):
                plan_afresh(self._factory, state, self._solver, solve.lp_bound)

    def _time_dispatch_lists(self):
        for station in itertools.islice(self._stations, _LISTS):
            with timed(self.others["dispatch list"]):
                self._ours.client.get_dispatch_list(self._ours.name, station)
            with timed(self.others["health check"]):
                self._health.Check(health_pb2.HealthCheckRequest())

    def _time_snapshots(self, last):
        """The last snapshot again and again. Alone, it calls for no plan."""
        (snapshot,) = (each for each in last.events if each.HasField("wip_snapshot"))
        for number in range(1, 31):
            event = events_pb2.Event(time=snapshot.time, wip_snapshot=snapshot.wip_snapshot)
            event.id, event.time.seconds = f"again-{number}", snapshot.time.seconds + number
            call = service_pb2.ReportEventsRequest(events=[event])
            self.others["snapshot"].append(self._ours.send(call)[1])
            if self._theirs:
                self.others["snapshot beside"].append(self._theirs.send(call)[1])

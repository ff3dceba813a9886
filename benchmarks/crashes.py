"""Kills a service at random moments under a stream of events, and checks what it restores.

    python -m benchmarks.crashes --rounds 1000

A second service gets the same calls and never stops. Every answer of the two must be the same, and
so must their states after each restart. Their limits are turned down, so that the memory of event
ids wraps and checkpoints are written several times between kills.
"""

import os
import signal
import tempfile
import threading
from collections import Counter, deque
from contextlib import ExitStack
from random import Random
from typing import Annotated

import typer

from benchmarks.traffic import SMALL_LIMITS, Traffic
from lotgate.client import Client, ServiceError
from lotgate.launch import local_service
from lotgate.v1.service_pb2 import WAIT_FOR_PLAN_ALWAYS


class Pair:
    """A service that is stopped again and again, beside one that never is."""

    def __init__(self, stack):
        self.counts, self._versions = Counter(), Counter()
        self._data = stack.enter_context(tempfile.TemporaryDirectory())
        self.steady = self._started(stack)[1]
        self._running = stack.enter_context(ExitStack())
        self.service, self.client = self._started(self._running, "--data", self._data)

    def _started(self, stack, *arguments):
        # The steady service's plans are not looked at, so one worker will do for it.
        service = local_service("highs", "--workers", "1", *arguments, environment=SMALL_LIMITS)
        service = stack.enter_context(service)
        return service, stack.enter_context(Client(service.address, retry_for=0))

    def both(self, call):
        """Asserts that they answer alike. Raises `ServiceError` if the first has gone."""
        answer = _answer(call, self.client)
        assert answer == _answer(call, self.steady)
        return answer

    def report(self, name, events):
        answer = self.both(lambda client: _reported(client, name, events))
        refused = isinstance(answer, str)
        self.counts.update({"refused": 1} if refused else {"repeated": len(answer[1])})
        self.counts["events"] += 0 if refused else len(events) - len(answer[1])

    def kill_under(self, name, batches, seconds):
        """Sends batches until the kill. That of the last may have been stored or not."""
        timer = threading.Timer(seconds, os.kill, (self.service.pid, signal.SIGKILL))
        timer.start()
        try:
            for events in batches:
                self.report(name, events)
        except ServiceError:
            self.counts["kills"] += 1
        timer.join()
        self.restart()
        if self.client.get_state(name).revision != self.steady.get_state(name).revision:
            self.counts["stored, but not acknowledged"] += 1
            self.steady.report_events(name, events)
        return events

    def restart(self):
        self._running.close()
        self.service, self.client = self._started(self._running, "--data", self._data)

    def assert_same_facts(self, name):
        self.both(lambda client: client.get_factory(name))
        on_wall = self.client.get_factory(name).planning.clock == "wall"
        self.both(lambda client: _facts(client, name, on_wall))

    def assert_a_plan_comes(self, name):
        plan = self.client.report_events(name, [], wait=WAIT_FOR_PLAN_ALWAYS).plan
        assert not plan.stale, plan.stale_reason
        assert plan.revision == self.client.get_state(name).revision
        assert plan.version >= self._versions[name]
        self._versions[name] = plan.version


def _answer(call, client):
    try:
        return call(client)
    except ServiceError as error:
        if not error.reason:
            raise
        assert error.bad_input, error
        return f"{error.reason}: {error}"


def _reported(client, name, events):
    reply = client.report_events(name, events)
    return reply.revision, list(reply.repeated_event_ids)


def _facts(client, name, on_wall):
    state = client.get_state(name, with_closed_orders=True)
    for field in ("solves", "rebuilds", "buffers", *("time", "maintenance") * on_wall):
        state.ClearField(field)
    return state


def with_repeats(traffic, random, sent):
    """New batches, and now and then an old one, whose ids may have been forgotten by then."""
    while True:
        if sent and random.random() < 0.15:
            yield random.choice(sent)
        else:
            sent.append(traffic.batch())
            yield sent[-1]


def main(
    rounds: int = 1000,
    seed: int = 1,
    longest: Annotated[float, typer.Option(help="Seconds of events before a kill.")] = 0.4,
    plan_every: Annotated[int, typer.Option(help="Kills between waits for a plan.")] = 10,
):
    random, sent = Random(seed), deque(maxlen=80)
    traffic = Traffic("crashes", random, "pieces")
    with ExitStack() as stack:
        pair, factory = Pair(stack), traffic.definition()
        pair.both(lambda client: client.create_factory(factory))
        for number in range(1, rounds + 1):
            batches = with_repeats(traffic, random, sent)
            in_flight = pair.kill_under(traffic.name, batches, random.uniform(0, longest))
            pair.assert_same_facts(traffic.name)
            pair.report(traffic.name, in_flight)
            if not number % plan_every:
                pair.assert_a_plan_comes(traffic.name)
                print(dict(pair.counts), flush=True)
    print("No acknowledged event was lost or applied twice.")


if __name__ == "__main__":
    typer.run(main)

"""A service with a store, through every kind of call and stop, beside one that never stops."""

import os
from collections import deque
from contextlib import ExitStack
from random import Random

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from benchmarks.crashes import Pair, with_repeats
from benchmarks.traffic import KINDS, Traffic
from lotgate.wire.times import minutes_of

LONG = bool(os.environ.get("LONG_TRAFFIC"))
"""A longer run, with extreme values and changes of clock."""
UNITS = st.sampled_from(["lots", "pieces"])


class Months(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 2**32))
    def start(self, seed):
        self.stack, self.random, self.steps = ExitStack(), Random(seed), 0
        self.pair = Pair(self.stack)
        self.traffic = {x: Traffic(x, self.random, x, wild=LONG) for x in ("lots", "pieces")}
        self.batches = {
            name: with_repeats(traffic, self.random, deque(maxlen=80))
            for name, traffic in self.traffic.items()
        }
        for name, traffic in self.traffic.items():
            factory = traffic.definition()
            self.pair.both(lambda client, factory=factory: client.create_factory(factory))
            for kind in KINDS:
                self.pair.report(name, [traffic.event(kind)])

    @rule(name=UNITS, count=st.integers(10, 60))
    def report(self, name, count):
        self.steps += 1
        for _ in range(count):
            self.pair.report(name, next(self.batches[name]))

    @rule(name=UNITS)
    def redefine(self, name):
        factory = self.traffic[name].definition()
        self.pair.both(lambda client: client.update_factory(factory))
        self.pair.assert_a_plan_comes(name)

    @rule(name=UNITS)
    def review(self, name):
        traffic, due = self.traffic[name], self.pair.client.report_events(name, []).next_plan_time
        if self.pair.client.get_factory(name).planning.clock == "events":
            traffic.now = max(traffic.now, min(minutes_of(due), traffic.now + 1000))
        self.pair.report(name, [traffic.event("clock_advanced")])
        self.pair.assert_a_plan_comes(name)

    @precondition(lambda self: self.steps >= 4)
    @rule(name=UNITS, seconds=st.floats(0, 0.2))
    def kill(self, name, seconds):
        in_flight = self.pair.kill_under(name, self.batches[name], seconds)
        self.check()
        self.pair.report(name, in_flight)

    @precondition(lambda self: self.steps >= 4)
    @rule()
    def stop(self):
        self.pair.restart()
        self.check()

    def check(self):
        self.steps = 0
        for name in self.traffic:
            self.pair.assert_same_facts(name)
            self.pair.assert_a_plan_comes(name)

    def teardown(self):
        if hasattr(self, "stack"):
            with self.stack:
                self.kill("pieces", 0.05)


TestMonths = Months.TestCase
TestMonths.settings = settings(
    max_examples=12 if LONG else 2,
    stateful_step_count=60 if LONG else 25,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)

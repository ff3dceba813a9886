"""Buffers that set themselves, on a line whose delays are known.

The line makes one lot every 20 min, for orders due every 20 min. The tests play the floor: each lot
finishes a chosen delay after its aim, which is its due time less the buffer when it was released.
"""

import math
import random
from contextlib import closing
from itertools import pairwise, repeat

import pytest

from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.events import (
    ClockAdvanced,
    LotCompleted,
    MachineDown,
    MachineUp,
    MaintenanceScheduled,
    Shipment,
)
from tests.planning.support import (
    NOW,
    factory,
    one_machine,
    order,
    plan_of,
    release_times,
    snapshot,
    state_of,
    step,
)

FAILING = {"m": {"mtbf": 900, "mttr": 20}}


class Line:
    def __init__(self, **keys):
        self.factory = one_machine(
            policy="adaptive", costs={"backorder": 9}, stations=FAILING, **keys
        )
        self.state = state_of(self.factory, order("o", 200, 1, every=20))
        self.memory, self.time, self.lots, self.finishing = Memory(), 0, 0, []
        self.planner = Planner(self.factory, opener("highs"))

    def run(self, lots, delay):
        """Returns the buffer after each lot."""
        buffers = []
        for _ in range(2 * lots):
            _, terms, memory = self.planner.prepare(self.state, self.memory)
            self.memory = memory.model_copy(update={"planned_at": self.state.now})
            buffers.append(terms.safety[0].time)
            while (
                aim := 200 + 20 * (self.lots + len(self.finishing)) - buffers[-1]
            ) < self.time + 20:
                self.finishing.append(aim + delay())
            self.time += 10
            facts = [ClockAdvanced()]
            for finish in [each for each in self.finishing if each <= self.time]:
                self.finishing.remove(finish)
                self.lots += 1
                facts.append(LotCompleted(f"L{self.lots}", "p"))
            due = min(self.lots, max(self.time - 180, 0) // 20)
            if due > (shipped := self.state.orders["o"].shipped):
                facts.append(Shipment("o", due - shipped))
            self.state = state_of(self.factory, *facts, at=self.time, after=self.state)
        return buffers[::2]


@pytest.mark.slow
def test_the_buffer_settles_on_the_delay_and_follows_it_up_and_down():
    line = Line()
    for delay in (60, 120, 20):
        buffers = line.run(1800, repeat(delay).__next__)
        assert buffers[-1] == pytest.approx(delay, abs=20)
        assert max(buffers[-200:]) - min(buffers[-200:]) < 10


def test_the_buffer_is_the_quantile_that_the_costs_call_for():
    # At a cost ratio of 9, one lot in ten may be late. Delays are too small to reorder lots.
    rng = random.Random(1)
    buffers = Line().run(600, lambda: 30 + rng.expovariate(1 / 8))
    assert buffers[-1] == pytest.approx(30 + 8 * math.log(10), abs=4)


@pytest.mark.parametrize(("pace", "lots"), [(10, 200), (2.5, 500)], ids=["full", "quarter"])
def test_an_announced_overload_leaves_no_buffer_behind(pace, lots):
    line = Line()
    before = line.run(300, lambda: 30)[-1]
    start = NOW + line.time
    stop = MaintenanceScheduled("pm", "m", 1, start, start + 1000)
    line.state = state_of(line.factory, stop, at=line.time, after=line.state)
    # The line stands still for 1,000 min, and can then make up 10 min with each lot.
    recovery = (max(1000 - pace * n, 0) + 30 for n in range(10**6))
    assert max(line.run(lots, lambda: next(recovery))) < before + 10


def test_a_stop_far_longer_than_any_repair_leaves_no_buffer_behind():
    line = Line()
    before = line.run(300, lambda: 30)[-1]
    recovery = (max(1000 - 10 * n, 0) + 30 for n in range(10**6))
    buffers = []
    for event, lots in ((MachineDown("m", "m1"), 50), (MachineUp("m", "m1"), 150)):
        line.state = state_of(line.factory, event, at=line.time, after=line.state)
        buffers += line.run(lots, lambda: next(recovery))
    assert buffers[-1] < before + 10


def test_what_is_learned_is_in_the_memory_alone():
    line = Line()
    learned = line.run(300, lambda: 90)[-1]
    stored = Memory.model_validate_json(line.memory.model_dump_json())
    assert plan_of(line.factory, line.state, memory=stored).buffers[0].time == pytest.approx(
        learned, abs=2
    )
    assert plan_of(line.factory, line.state).buffers[0].time < learned / 2


@pytest.mark.parametrize(("every", "falls"), [(20, 49), (100, 90)])
def test_a_buffer_falls_no_faster_than_spare_capacity_could_build_it_again(every, falls):
    definition = one_machine(policy="adaptive", stations=FAILING, horizon=1000)
    state = state_of(definition, order("o", every, 1, every=every))
    with closing(Planner(definition, opener("highs"))) as planner:
        _, memory = planner.plan(state, Memory())
        memory.delays["p"].planned = 500
        plan, _ = planner.plan(state.replace(now=NOW + 100), memory)
    assert plan.buffers[0].time == pytest.approx(500 - falls, abs=1)


def test_the_first_guess_grows_with_failures_load_and_the_cost_of_lateness():
    def guess(mttr=20, every=20, backorder=50):
        stations = {"m": {"mtbf": 900, "mttr": mttr}}
        definition = one_machine(
            policy="adaptive", stations=stations, costs={"backorder": backorder}
        )
        return (
            plan_of(definition, state_of(definition, order("o", 9, 1, every=every))).buffers[0].time
        )

    assert 0 < guess(mttr=10) < guess() < min(guess(every=12), guess(backorder=500))


@pytest.mark.parametrize("policy", ["adaptive", "pstpt"])
def test_a_fixed_buffer_is_shown_and_planned(solver, policy):
    stocked = one_machine(policy=policy, buffers={"p": {"buffer": 2}})
    made = plan_of(stocked, state_of(stocked, order("o", 100, 1)), solver)
    assert (release_times(made), made.buffers) == ([0, 10, 90], [("p", 0, 2, True)])
    early = one_machine(policy=policy, buffers={"p": {"buffer_time": 30}})
    made = plan_of(early, state_of(early, order("o", 100, 1)), solver)
    assert (release_times(made), made.buffers[0].time) == ([60], 30)


def test_orders_come_before_buffers_and_the_plan_says_that_it_is_rounded(solver):
    routes = {"p": [step("a", "m", 10)], "q": [step("a", "m", 10)]}
    definition = factory(routes, policy="adaptive", buffers={"p": {"buffer": 5}})
    with closing(Planner(definition, opener(solver))) as planner:
        made, _ = planner.plan(state_of(definition, order("o", 30, 3, "q")), Memory())
    assert release_times(made, "q") == [0, 10, 20]
    assert (made.solve.method, made.solve.status) == ("rounded", "relaxed")


def test_lots_that_ship_before_a_snapshot_shows_them_count_as_late_as_they_were():
    definition = one_machine(policy="adaptive", stations=FAILING)
    state, memory = state_of(definition, snapshot(), order("o", 20, 1, every=20)), Memory()
    with closing(Planner(definition, opener("highs"))) as planner:
        for time in range(20, 100, 20):
            memory = planner.prepare(state, memory)[2]
            state = state_of(definition, Shipment("o", 1), at=time, after=state)
    assert memory.delays["p"].next_due[:3] == [NOW + 20, NOW + 40, NOW + 60]


def test_a_floor_that_is_behind_keeps_a_queue_and_one_that_is_not_does_not():
    routes = {"p": [step("a", "n", 5), step("b", "m", 10)]}
    line = factory(routes, {"n": {"mtbf": 900, "mttr": 100}}, policy="adaptive", horizon=1000)
    behind = release_times(plan_of(line, state_of(line, order("o", 0, 80))))
    assert sum(time <= 0 for time in behind) >= 5
    assert sum(time <= 0 for time in behind) <= 15  # A repair's worth, and the head start.
    assert behind[60] > 400  # The rest still wait their turn.
    calm = release_times(plan_of(line, state_of(line, order("o", 600, 1, every=50))))
    assert min(b - a for a, b in pairwise(calm[:8])) >= 40


def test_an_overload_is_followed_where_lots_name_their_orders():
    definition = factory(
        {"p": [step("a", "m", 10)]}, {"m": {"mtbf": 900, "mttr": 30}}, policy="adaptive"
    )
    state = state_of(definition, order("o", 100, 2), order("later", 150, 1, not_before=NOW + 90))
    with closing(Planner(definition, opener("highs"))) as planner:
        _, memory = planner.plan(state, Memory())
        plan, _ = planner.plan(state.replace(now=NOW + 1), memory)
    assert sorted(each.order_id for each in plan.releases for _ in range(each.lots)) == [
        "later",
        "o",
        "o",
    ]

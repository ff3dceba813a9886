"""A large factory moves its releases gradually, and only into idle time.

Here every factory counts as large. A lot visits one machine twice, for 10 min each time.
"""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from lotgate.planning import parameters
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.events import ClockAdvanced, MaintenanceScheduled
from tests.planning.support import (
    NOW,
    factory,
    order,
    plan_of,
    release_times,
    snapshot,
    state_of,
    step,
)

ROUTE = [step("a", "m", 10, cv=0.1), step("b", "n", 200), step("c", "m", 10, cv=0.1)]
PLANNING = {"policy": "adaptive", "horizon": 2000, "period": 20, "formulation": "aggregated"}
LINE = factory({"p": ROUTE}, {"n": {"machines": 100}}, **PLANNING)
STOP = MaintenanceScheduled("pm", "m", 1, NOW + 900, NOW + 1500)


@pytest.fixture(autouse=True)
def _counts_as_large(monkeypatch):
    monkeypatch.setattr(parameters, "MENDING", replace(parameters.MENDING, large=0))


@pytest.fixture
def planner():
    with closing(Planner(LINE, opener("highs"))) as planner:
        yield planner


def sooner_for_a_stop(planner, due, every):
    """The plan once a stop of 600 min is announced, and the most by which a lot has moved."""
    state = state_of(LINE, order("o", due, 1, every=every))
    first, memory = planner.plan(state, Memory())
    second, _ = planner.plan(state_of(LINE, STOP, after=state), memory)
    return second, max(a - b for a, b in zip(*map(release_times, (first, second)), strict=False))


@pytest.mark.parametrize(("dispatch", "width"), [("fifo", 0.02), ("plan", 0.012)])
def test_lots_keep_a_lead_of_their_flow_time_and_a_margin(dispatch, width):
    line = LINE.with_planning(dispatch=dispatch)
    with closing(Planner(line, opener("highs"))) as planner:
        plan, _ = planner.plan(state_of(line, order("o", 500, 1, every=50)), Memory())
    leads = 500 + 50 * np.arange(20) - release_times(plan)[:20]
    # A late lot costs 50 times a held one, and releases lie on a grid of 2 min.
    assert leads == pytest.approx(220 * (1 + width * np.log(50)), abs=2)
    assert not any(each.lateness for each in plan.outlook.orders)


def test_a_line_with_idle_time_gets_ahead_of_a_stop(planner):
    assert sooner_for_a_stop(planner, 500, every=50)[1] > 400


def test_a_busy_line_gets_ahead_only_by_its_idle_time_however_late_it_is(planner):
    # It is idle for 5% of the horizon, and for 220 min while it fills: about 320 min in all.
    plan, sooner = sooner_for_a_stop(planner, 240, every=21)
    assert max(each.lateness for each in plan.outlook.orders) > 600
    assert 0 < sooner < 400


def test_a_first_plan_gets_ahead_of_a_stop_where_there_is_idle_time():
    def first_times(*downtime):
        state = state_of(LINE, order("o", 500, 1, every=50), *downtime)
        return np.array(release_times(plan_of(LINE, state))[:30])

    assert max(first_times() - first_times(STOP)) > 400


def test_a_first_plan_does_not_flood_a_full_line_ahead_of_a_stop():
    # Two products of unlike flow times each take half of one machine, and both lines are full.
    steps = {"p": [f"w{n}" for n in range(15)], "q": ["w0", "w1"]}
    routes = {
        name: [*(step(each, "n", 40) for each in waits), step("c", "m", 20, cv=0.1)]
        for name, waits in steps.items()
    }
    full = factory(routes, {"n": {"machines": 100}}, **PLANNING)
    floor = snapshot(*((name + each, name, each) for name in steps for each in steps[name]))
    orders = [order(name, 100, 1, name, every=40) for name in steps]

    def started_at_once(*downtime):
        plan = plan_of(full, state_of(full, floor, *orders, *downtime))
        return sum(time < 200 for time in release_times(plan))

    assert started_at_once(STOP) == pytest.approx(started_at_once(), abs=1)


def test_a_small_event_keeps_the_releases_and_the_forecast(planner):
    state = state_of(LINE, order("o", 500, 1, every=50))
    first, memory = planner.plan(state, Memory())
    second, _ = planner.plan(state_of(LINE, ClockAdvanced(), at=5, after=state), memory)
    assert release_times(second)[:30] == release_times(first)[:30]
    assert second.forecast_age == 5


def test_a_lead_is_kept_for_downtime_beyond_the_horizon(planner):
    def first_release(*downtime):
        # The lots on the floor are 300 min ahead of need, so a play favours later starts.
        ahead = snapshot(*((f"L{n}", "p", "b") for n in range(4)), p=6)
        state = state_of(LINE, ahead, order("o", 40, 1, every=50), *downtime)
        planner.last = None
        return release_times(planner.plan(state, Memory())[0])[20]

    stop = MaintenanceScheduled("pm", "m", 1, NOW + 9000, NOW + 9600)
    assert first_release(stop) < first_release() - 50


@pytest.mark.parametrize(("dispatch", "growth"), [("fifo", 100), ("plan", 0)])
def test_only_plan_dispatch_lets_a_lead_fall_below_the_usual_flow_time(dispatch, growth):
    line = LINE.with_planning(dispatch=dispatch)
    state = state_of(line, order("o", 600, 1, every=50))
    with closing(Planner(line, opener("highs"))) as planner:
        _, memory = planner.plan(state, Memory())
        # Lots used to take 500 min, and now take 220.
        slower = memory.lessons.model_copy(update={"usual_flow": {"p": 500}})
        planner.last = None
        plan, _ = planner.plan(state, Memory(lessons=slower))
    # Under FIFO the lead grows towards that, by a tenth of the 1,000 min that 20 lots span.
    leads = 600 + 50 * np.arange(21) - release_times(plan)[:21]
    assert leads[20] - leads[0] == pytest.approx(growth)

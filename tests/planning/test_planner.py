"""The long-lived planner: what it rebuilds, what it keeps calm, and which formulation it takes."""

from contextlib import closing

import pytest

from lotgate.factory import parse_factory
from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.examples import path
from lotgate.factory.files import load_factory
from lotgate.planning.formulations.choice import admit
from lotgate.planning.memory import Memory
from lotgate.planning.model.summary import describe
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.events import ClockAdvanced, LotReleased, MachineDown
from tests.planning.support import (
    NOW,
    factory,
    lateness,
    one_machine,
    order,
    plan_of,
    release_times,
    state_of,
    step,
)

PAPER = load_factory(path("paper.toml"))


def steady(definition, first=8):
    period = definition.period
    orders = (
        order("1", first * period, 1, "i1", every=period),
        order("2", first * period, 1, "i2", every=2 * period),
    )
    return state_of(definition, *orders)


@pytest.mark.parametrize("policy", ["pstpt", "lags", "adaptive"])
@pytest.mark.parametrize("period", [54, 50, 48, 47, 46])
def test_the_papers_cases_fit_gurobis_pip_licence(period, policy):
    summary = describe(PAPER.with_planning(period=period, horizon=60 * period, policy=policy))
    assert max(summary.rows, summary.columns) <= 2000
    assert summary.formulation == ("lags" if policy == "lags" else "exact")


@pytest.mark.parametrize("policy", ["pstpt", "adaptive"])
def test_an_unchanged_state_gets_the_same_plan(solver, policy):
    definition = PAPER.with_planning(policy=policy)
    state = steady(definition)
    with closing(Planner(definition, opener(solver))) as planner:
        first, memory = planner.plan(state, Memory())
        second, _ = planner.plan(state, memory)
    assert first.releases
    assert (second.releases, second.outlook, second.change) == (first.releases, first.outlook, 0)


def test_a_fractional_lp_is_dived_to_within_the_gap(solver):
    definition = PAPER.with_planning(policy="pstpt", period=48, horizon=1440)
    state, methods = steady(definition, first=1), set()
    with closing(Planner(definition, opener(solver))) as planner:
        for time in range(0, 100, 20):
            down = state_of(
                definition, MachineDown("w0", "1", NOW + 2 * time + 50), at=time, after=state
            )
            solve = planner.plan(down, Memory())[0].solve
            assert (solve.status == "within_gap") == (solve.objective <= 1.05 * solve.lp_bound)
            methods.add((solve.method, solve.status))
        assert not planner.warm.rebuilds
    assert ("dive", "within_gap") in methods


def test_a_plan_that_misses_the_gap_says_so(solver):
    # The LP releases 1.25 lots; whole lots need 2, and 0.6 of a lot waits to the end.
    definition = factory({"p": [step("a", "m", 10, **{"yield": 0.8})]}, {"m": {"machines": 2}})
    made = plan_of(definition, state_of(definition, order("o", 100, 1)), solver)
    assert (release_times(made), made.solve.status) == ([90, 90], "gap_missed")
    assert made.solve.objective == pytest.approx(0.6 * 110)


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        (one_machine(stations={"m": {"machines": 3}}), None),
        (one_machine(policy="adaptive", buffers={"p": {"buffer": 1}}), None),
        (one_machine(costs={"backorder": 9}), "costs"),
        (one_machine(horizon=300), "horizon"),
        (one_machine(policy="lags"), "formulation"),
        (factory({"p": [step("a", "m", 20)]}), "routes"),
    ],
)
def test_only_a_change_of_structure_rebuilds(changed, reason):
    state = state_of(changed, order("o", 60, 3))
    with closing(Planner(one_machine(), opener("highs"))) as planner:
        planner.plan(state, Memory())
        planner.update(changed)
        objective = planner.plan(state, Memory())[0].solve.objective
        assert planner.warm.rebuilds == ({reason: 1} if reason else {})
    assert objective == pytest.approx(plan_of(changed, state).solve.objective)


@pytest.mark.parametrize("policy", ["pstpt", "adaptive"])
def test_releases_in_the_frozen_window_stay_put_and_are_made_once(solver, policy):
    definition = one_machine(policy=policy, frozen_window=45)
    with closing(Planner(definition, opener(solver))) as planner:
        state = state_of(definition, order("o", 60, 3))
        first, memory = planner.plan(state, Memory())
        assert (release_times(first), first.change) == ([30, 40, 50], None)
        state = state_of(definition, order("o", 100, 3), after=state)
        second, memory = planner.plan(state, memory)
        assert (release_times(second), second.change) == ([30, 40, 90], pytest.approx(40 / 3))
        state = state_of(definition, LotReleased("L", "p"), at=30, after=state)
        assert release_times(planner.plan(state, memory)[0]) == [40, 90]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"time": 7}, "differ in time"),
        ({"batch": {"max": 3}}, "runs batches"),
        ({"setup": "red"}, "needs a setup"),
        ({"sampling": 0.5}, "is sampled"),
        ({"rework": {"to": "a", "share": 0.1}}, "has rework"),
        ({"machine_time": 4}, "machine time"),
    ],
)
def test_a_factory_that_breaks_the_papers_assumptions_is_aggregated(solver, keys, reason):
    definition = factory({"p": [step("a", "m", 10), step("b", "m", 10) | keys]})
    assert describe(definition).formulation == "aggregated"
    assert reason in describe(definition).reason
    made = plan_of(definition, state_of(definition, order("o", 150, 3)), solver)
    assert (len(release_times(made)), lateness(made)) == (3, {"o": 0})
    with pytest.raises(InputError, match=reason):
        admit(definition.with_planning(formulation="exact"))


def test_size_decides_too_and_has_a_limit():
    definition = factory({"p": [step(str(n), "m", 0.01) for n in range(100)]})
    assert "start variables" in describe(definition).reason
    with pytest.raises(LimitError, match="the limit is 500,000"):
        admit(definition.with_planning(formulation="exact"))


def test_no_work_is_planned_outside_shifts():
    data = factory({"p": [step("a", "m", 60)]}, period=60, horizon=2880).model_dump()
    data["stations"][0]["calendar"] = "days"
    data["calendars"] = [{"name": "days", "shifts": [{"start": "08:00", "end": "16:00"}]}]
    definition, midnight = parse_factory(data), -NOW % 1440
    state = state_of(definition, order("o", midnight + 2880, 12), at=midnight)
    outlook = plan_of(definition, state).outlook
    hours = [
        n * outlook.period / 60 % 24
        for n, busy in enumerate(outlook.stations[0].busy_machines)
        if busy > 1e-6
    ]
    assert sum(outlook.stations[0].busy_machines) * outlook.period == pytest.approx(12 * 60)
    assert all(8 <= hour < 16 for hour in hours)


def test_spread_releases_are_not_put_off_by_plans_that_follow_each_other_quickly():
    keys = {"formulation": "aggregated", "period": 100, "horizon": 1500}
    definition = factory({"p": [step("a", "m", 600)]}, {"m": {"machines": 99}}, **keys)
    state, memory, made = state_of(definition, order("o", 700, 1, every=20)), Memory(), 0
    with closing(Planner(definition, opener("highs"))) as planner:
        for time in range(0, 600, 4):
            state = state_of(definition, ClockAdvanced(), at=time, after=state)
            plan, memory = planner.plan(state, memory)
            for _ in range(sum(each < time + 4 for each in release_times(plan))):
                made += 1
                state = state_of(definition, LotReleased(f"L{made}", "p"), at=time, after=state)
    assert made == 25  # One every 20 min, from 100 on.


def test_the_twin_teaches_flow_times_and_setup_losses_at_once_without_a_rebuild():
    oven = [step("a", "m", 50, batch={"min": 4, "max": 4})]
    definition = factory({"p": oven}, horizon=2000, policy="adaptive", flow_factor=1)
    state = state_of(definition, order("o", 400, 1, every=100, until=NOW + 1900))
    with closing(Planner(definition, opener("highs"))) as planner:
        plan, memory = planner.plan(state, Memory())
        assert not planner.warm.rebuilds
    # Lots that come every 100 min wait 150 min on average for the fourth.
    assert memory.lessons.flow["p"] == pytest.approx(200, rel=0.15)
    assert not any(each.lateness for each in plan.outlook.orders)

    dies = {f"p{n}": [step("a", "m", 10, setup=f"die{n}", setup_time=90)] for n in range(12)}
    definition = factory(dies, horizon=2000, policy="adaptive")
    state = state_of(definition, *(order(name, 100, 1, name) for name in dies))
    with closing(Planner(definition, opener("highs"))) as planner:
        assert 0.1 <= planner.plan(state, Memory())[1].lessons.efficiency["m"] < 0.2


def test_a_large_factory_keeps_its_forecast_through_small_events_and_says_so():
    route = [step(str(n), f"m{n % 7}", 1 + n % 3, cv=0.3) for n in range(400)]
    stations = {f"m{n}": {"machines": 40, "mtbf": 5000, "mttr": 30} for n in range(7)}
    definition = factory({"p": route}, stations, policy="adaptive", period=200, horizon=4000)
    state = state_of(definition, order("o", 1500, 1, every=3))
    with closing(Planner(definition, opener("highs"))) as planner:
        first, memory = planner.plan(state, Memory())
        state = state_of(definition, MachineDown("m0", "1"), at=7, after=state)
        second, memory = planner.plan(state, memory)
        assert (first.forecast_age, second.forecast_age) == (0, 7)
        assert second.outlook == first.outlook
        assert second.releases[:500] == first.releases[:500]
        state = state_of(definition, order("rush", 2000, 5), at=8, after=state)
        third, memory = planner.plan(state, memory)
        assert (third.forecast_age, "rush" in lateness(third)) == (0, True)
        state = state_of(definition, ClockAdvanced(), at=1000, after=state)
        assert planner.plan(state, memory)[0].forecast_age == 0

"""Cases small enough to solve on paper."""

from contextlib import closing

import pytest

from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.events import (
    ClockAdvanced,
    LotHeld,
    LotReleased,
    LotScrapped,
    MachineDown,
    MaintenanceCancelled,
    MaintenanceScheduled,
    Shipment,
)
from tests.planning.support import (
    NOW,
    factory,
    lateness,
    one_machine,
    order,
    plan_of,
    release_times,
    snapshot,
    state_of,
    step,
    two_machines,
)

EVERY_MODEL = [
    {"policy": "pstpt"},
    {"policy": "adaptive"},
    {"policy": "lags"},
    {"policy": "adaptive", "formulation": "aggregated"},
]


def plan(definition, solver, *facts):
    return plan_of(definition, state_of(definition, *facts), solver)


@pytest.mark.parametrize("policy", ["pstpt", "adaptive"])
def test_three_lots_are_released_just_in_time(solver, policy):
    made = plan(one_machine(policy=policy), solver, order("o", 60, 3))
    assert release_times(made) == [30, 40, 50]
    assert made.solve.objective == pytest.approx(20 + 10 + 0)  # They finish at 40, 50 and 60.
    assert lateness(made) == {"o": 0}


@pytest.mark.parametrize("policy", ["pstpt", "adaptive"])
def test_a_machine_that_is_down_delays_them(solver, policy):
    made = plan(
        one_machine(policy=policy), solver, order("o", 60, 3), MachineDown("m", "1", NOW + 40)
    )
    assert release_times(made) == [40, 50, 60]
    assert made.solve.objective == pytest.approx(10 + 50 * 10)  # One waits, and one is late.
    assert lateness(made) == {"o": 10}


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_no_demand_gives_no_releases(solver, model):
    made = plan(two_machines(**model), solver, snapshot(("L", "p", "b")))
    assert made.releases == []


@pytest.mark.parametrize("expected_return", [None, NOW - 5])
def test_an_unknown_or_overdue_repair_takes_the_mean_time_from_now(solver, expected_return):
    definition = one_machine(stations={"m": {"mttr": 30}})
    made = plan(definition, solver, order("o", 10, 1), MachineDown("m", "1", expected_return))
    assert release_times(made) == [30]


def test_maintenance_pulls_work_ahead_until_it_is_cancelled(solver):
    facts = [order("o", 60, 2), MaintenanceScheduled("pm", "m", 1, NOW + 35, NOW + 100)]
    # The slot from 30 to 40 is cut by the maintenance, so it is lost whole.
    assert release_times(plan(one_machine(), solver, *facts)) == [10, 20]
    assert release_times(plan(one_machine(), solver, *facts, MaintenanceCancelled("pm"))) == [
        40,
        50,
    ]


def test_an_order_between_period_points_counts_at_the_one_before(solver):
    assert release_times(plan(one_machine(), solver, order("o", 69, 1))) == [50]


def test_a_lot_in_process_keeps_its_machine(solver):
    made = plan(one_machine(), solver, order("o", 10, 2), snapshot(("L", "p", "a", 15)))
    assert release_times(made) == [20]


def test_a_lot_on_a_broken_machine_waits_for_it_and_takes_no_second_one(solver):
    definition = one_machine(stations={"m": {"machines": 2}})
    on_broken = snapshot(("L", "p", "a", 5, False, None, "1"))
    made = plan(definition, solver, order("o", 10, 2), MachineDown("m", "1", NOW + 50), on_broken)
    assert release_times(made) == [0]  # The other machine is free.
    assert lateness(made) == {"o": 45}  # L resumes at 50 and needs 5 more.


def test_lots_queued_at_their_first_step_go_first_and_are_not_released_again(solver):
    made = plan(
        one_machine(), solver, order("o", 10, 3), LotReleased("A", "p"), LotReleased("B", "p")
    )
    assert release_times(made) == [20]


@pytest.mark.parametrize("model", EVERY_MODEL)
@pytest.mark.parametrize("silence", [3, 17, 45, 5_000])
def test_lots_not_heard_of_for_long_are_neither_lost_nor_doubled(solver, model, silence):
    definition = two_machines(**model)
    seen = snapshot(("A", "p", "a"), ("B", "p", "a", 4), ("C", "p", "b"), ("D", "p", "b", 1))
    state = state_of(definition, order("o", silence + 100, 5), seen)
    made = plan_of(
        definition, state_of(definition, ClockAdvanced(), at=silence, after=state), solver
    )
    assert len(release_times(made)) == 1
    assert made.outlook.products[0].cumulative_output[-1] == pytest.approx(5)
    assert made.wip_age == pytest.approx(silence)


def test_projection_moves_lots_on_in_turn_and_stops_at_a_broken_station(solver):
    definition = two_machines()
    state = state_of(definition, order("o", 0, 2), snapshot(("A", "p", "a"), ("B", "p", "a")))
    later = state_of(definition, ClockAdvanced(), at=20, after=state)
    assert lateness(plan_of(definition, later, solver)) == {"o": 30}  # A is done; B begins step b.
    broken = state_of(definition, MachineDown("n", "1", NOW + 50), at=5, after=state)
    later = state_of(definition, ClockAdvanced(), at=20, after=broken)
    assert lateness(plan_of(definition, later, solver)) == {"o": 70}


def test_two_orders_for_one_product_and_date_both_count(solver):
    assert (
        len(release_times(plan(one_machine(), solver, order("a", 90, 2), order("b", 90, 3)))) == 5
    )


def test_only_what_has_not_shipped_is_planned(solver):
    definition = one_machine(horizon=600)
    made = plan(definition, solver, order("o", 550, 50), snapshot(p=10), Shipment("o", 10))
    assert len(release_times(made)) == 40


def test_shipments_serve_the_earliest_repeats(solver):
    facts = [order("o", 50, 2, every=50, until=NOW + 150), snapshot(p=3), Shipment("o", 3)]
    assert release_times(plan(one_machine(), solver, *facts)) == [90, 130, 140]


def test_a_shipment_reported_before_its_lot_is_finished_brings_no_extra_release(solver):
    facts = [order("a", 0, 1), order("b", 90, 1), snapshot(("L", "p", "a", 1)), Shipment("a", 1)]
    assert release_times(plan(one_machine(), solver, *facts)) == [80]


def test_a_scrapped_lot_is_replaced_once(solver):
    facts = [order("o", 60, 1), LotReleased("L", "p"), LotScrapped("L"), LotScrapped("L")]
    assert release_times(plan(one_machine(), solver, *facts)) == [50]


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_a_held_lot_is_late_and_not_replaced(solver, model):
    facts = [order("o", 60, 1), snapshot(("L", "p", "b")), LotHeld("L")]
    made = plan(two_machines(**model), solver, *facts)
    assert made.releases == []
    assert made.outlook.orders[0].ready is None


def test_a_step_that_takes_no_time_needs_no_machine(solver):
    definition = factory({"p": [step("in", "gate", 0), step("a", "m", 10), step("out", "gate", 0)]})
    made = plan(definition, solver, order("o", 60, 3), MachineDown("gate", "1"))
    assert release_times(made) == [30, 40, 50]


def test_a_route_that_fits_the_horizon_only_off_the_grid_is_still_planned(solver):
    # Step b can start at 0 or 15 only, so a lot finishes at 30, past the horizon of 25.
    definition = factory({"p": [step("a", "m", 10), step("b", "n", 15)]}, period=5, horizon=25)
    assert release_times(plan(definition, solver, order("o", 25, 1))) == [0]


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_yield_raises_releases(solver, model):
    definition = factory({"p": [step("a", "m", 10, **{"yield": 0.5}), step("b", "n", 10)]}, **model)
    assert len(release_times(plan(definition, solver, order("o", 150, 4)))) == 8


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_a_shared_component_serves_two_assemblies_and_its_own_orders(solver, model):
    definition = factory(
        {"c": [step("a", "m", 10)], "x": [step("a", "n", 10)], "y": [step("a", "o", 10)]},
        components={"x": [{"product": "c", "lots": 2}], "y": [{"product": "c"}]},
        **model,
    )
    orders = [order("1", 150, 2, "x"), order("2", 150, 3, "y"), order("3", 150, 1, "c")]
    made = plan(definition, solver, *orders, snapshot(c=1))
    assert [len(release_times(made, name)) for name in "cxy"] == [2 * 2 + 3 + 1 - 1, 2, 3]
    assert set(lateness(made).values()) == {0}


def test_an_assembly_cannot_borrow_a_component_that_does_not_exist(solver):
    definition = factory(
        {"c": [step("a", "m", 50)], "x": [step("a", "n", 10)]}, components={"x": [{"product": "c"}]}
    )
    made = plan(definition, solver, order("o", 10, 1, "x", priority=1))
    assert (release_times(made, "c"), release_times(made, "x")) == ([0], [50])


@pytest.mark.parametrize("model", EVERY_MODEL[:2])
@pytest.mark.parametrize(("hot", "other"), ["pq", "qp"])
def test_a_hot_order_gets_scarce_capacity_first(solver, model, hot, other):
    definition = factory({"p": [step("a", "m", 10)], "q": [step("a", "m", 10)]}, **model)
    made = plan(definition, solver, order("hot", 30, 3, hot, priority=1), order("n", 20, 2, other))
    assert lateness(made) == {"hot": 0, "n": 30}
    assert {each.product: each.priority for each in made.releases} == {hot: 1, other: 0}


def test_a_hot_order_takes_lots_from_an_earlier_order_only_if_it_must(solver):
    tight = plan(one_machine(), solver, order("n", 20, 2), order("hot", 30, 2, priority=1))
    assert lateness(tight) == {"n": 20, "hot": 0}
    loose = plan(one_machine(), solver, order("n", 20, 2), order("hot", 40, 2, priority=1))
    assert lateness(loose) == {"n": 0, "hot": 0}


def test_lags_rounds_cumulative_starts_down(solver):
    # Capacity is 2/3 of a lot a period, so two lots take three periods: the first is whole after
    # one and a half, the second after three.
    definition = factory({"p": [step("a", "m", 15)]}, policy="lags")
    assert release_times(plan(definition, solver, order("o", 0, 2))) == [15, 30]


def test_lags_keeps_material_balance_between_period_points(solver):
    # Step a delivers evenly from 15 on. Step b, even within a period, cannot begin before 20,
    # though balance at period points alone would let it run from 10 to 20.
    definition = factory(
        {"p": [step("a", "m", 15), step("b", "n", 10)]},
        {"m": {"machines": 30}, "n": {"machines": 30}},
        policy="lags",
    )
    with closing(Planner(definition, opener(solver))) as planner:
        worked = planner.plan_in_detail(state_of(definition, order("o", 0, 4)), Memory())
    second_starts = worked.solved.result.values[planner.warm.model.starts.columns[0][1]]
    assert second_starts[:4] == pytest.approx([0, 0, 4, 0])


def test_station_load_and_dispatch_advice_follow_the_plan(solver):
    definition = factory({"p": [step("a", "m", 10)], "q": [step("a", "m", 10)]})
    made = plan(definition, solver, order("1", 60, 1, "p"), order("2", 30, 1, "q"))
    assert made.outlook.stations[0].busy_machines[:7] == pytest.approx([0, 0, 1, 0, 0, 1, 0])
    assert made.dispatch == {"m": [("q", "a"), ("p", "a")]}


@pytest.mark.parametrize("policy", ["pstpt", "lags"])
def test_with_failures_the_papers_models_leave_the_first_queue_alone(solver, policy):
    """Three lots wait for a machine that takes 10 min a lot, and five are overdue."""
    facts = snapshot(*((f"L{n}", "p", "a") for n in range(3))), order("A", 0, 5)
    for stations, first in (({}, 30), ({"m": {"mtbf": 1000, "mttr": 10}}, 0)):
        shop = one_machine(policy=policy, stations=stations)
        times = release_times(plan_of(shop, state_of(shop, *facts), solver))
        assert len(times) == 2
        assert first <= times[0] <= first + 10


@pytest.mark.parametrize(("returns", "first"), [(False, "short"), (True, "long")])
def test_a_short_step_passes_a_long_one_sooner_unless_a_route_returns(returns, first):
    """The long lot's target is 1,050 min sooner. Its 50 more minutes count 40 times, or 10."""
    routes = {"long": [step("a", "m", 60)], "short": [step("a", "m", 10)]}
    routes["other"] = [step("a", "m", 10), step("b", "m" if returns else "n", 10)]
    shop = factory(routes, dispatch="plan", horizon=3_000, period=60, flow_factor=1)
    orders = order("long", 500, 1, "long"), order("short", 1_500, 1, "short")
    floor = snapshot(("running", "other", "a", 5), ("L", "long", "a"), ("S", "short", "a"))
    plan = plan_of(shop, state_of(shop, floor, *orders))
    assert min(plan.outlook.orders, key=lambda each: each.ready).order_id == first

"""What happened since the lots were last seen, and changes to orders that are under way."""

from contextlib import closing

import pytest

from lotgate.planning.analysis.scenario import evaluate
from lotgate.planning.analysis.schedule import schedule
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Release
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.events import (
    ClockAdvanced,
    DemandUpdate,
    LotFreed,
    LotHeld,
    MachineDown,
    MachineUp,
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
)

EIGHT = snapshot(*((f"L{n}", "p", "a") for n in range(8)))


@pytest.fixture(params=[{"policy": "pstpt"}, {"policy": "adaptive"}, {"formulation": "aggregated"}])
def line(request):
    route = [step("a", "m", 10), step("b", "n", 10), step("c", "o", 10)]
    return factory({"p": route}, horizon=600, **request.param)


def history(definition, *timed):
    """`timed` is a time and its facts, again and again."""
    state = None
    for time, *facts in timed:
        state = state_of(definition, *facts, at=time, after=state)
    return state


def ready(definition, *timed):
    (only,) = plan_of(definition, history(definition, *timed)).outlook.orders
    return only.ready and round(only.ready - NOW, 3)


def test_a_lot_has_not_moved_while_it_was_held(line):
    start = 0, order("o", 100, 1), snapshot(("L", "p", "a")), LotHeld("L")
    assert ready(line, start, (100, LotFreed("L"))) == 130
    assert ready(line, start, (50, LotHeld("L", NOW + 500)), (100, LotFreed("L"))) == 130


def test_a_lot_held_on_its_way_has_got_that_far(line):
    start = 0, order("o", 100, 1), snapshot(("L", "p", "a"))
    assert ready(line, start, (15, LotHeld("L")), (100, LotFreed("L"))) == 110


@pytest.mark.parametrize(
    ("stop", "end"),
    [
        (MachineDown("m", "1"), MachineUp("m", "1")),
        (MaintenanceScheduled("pm", "m", 1, NOW, NOW + 120), ClockAdvanced()),
        (MaintenanceScheduled("pm", "m", 1, NOW, NOW + 999), MaintenanceCancelled("pm")),
    ],
)
def test_downtime_that_is_over_is_not_forgotten(line, stop, end):
    assert ready(line, (0, order("o", 130, 8), EIGHT, stop), (120, end)) == 220


def test_a_repair_reported_before_its_failure_counts_too(line):
    timed = (0, order("o", 130, 8), EIGHT), (120, MachineUp("m", "1")), (0, MachineDown("m", "1"))
    assert ready(line, *timed) == 220


def test_an_outage_is_not_dated_back(line):
    assert ready(line, (0, order("o", 130, 8), EIGHT), (120, MachineDown("m", "1"))) == 120


def test_lots_still_wait_at_a_station_that_is_still_down(line):
    start = 0, order("o", 130, 8), EIGHT, MachineDown("m", "1", NOW + 90)
    assert ready(line, start, (60, ClockAdvanced())) == 190


def test_a_snapshot_ends_the_memory_of_outages(line):
    timed = (0, EIGHT, MachineDown("m", "1")), (120, MachineUp("m", "1"))
    assert len(history(line, *timed).past_outages) == 1
    assert history(line, *timed, (120, EIGHT)).past_outages == ()


def test_a_lot_that_is_seen_again_in_transport_has_not_started_over():
    definition = factory({"p": [step("a", "m", 10, transport=100)]}, policy="adaptive")
    travelling = snapshot(("L", "p", "a", 0))
    assert ready(definition, (0, order("o", 0, 1), travelling), (60, travelling)) == 100


@pytest.mark.parametrize(
    ("was", "due", "lots", "next_due"),
    [(1, 50, 2, 5050), (2, 50, 1, 5050), (1, 55, 1, 5055), (1, 45, 1, 5045), (1, 5200, 1, 5200)],
)
def test_a_change_to_a_repeating_order_holds_from_the_next_repeat(line, was, due, lots, next_due):
    shipped = 5000, snapshot(p=100 * was), Shipment("o", 100 * was)
    changed = 5010, order("o", due, lots, every=50)
    state = history(line, (0, order("o", 50, was, every=50)), shipped, changed, changed)
    orders = plan_of(line, state).outlook.orders
    assert [(each.due - NOW, each.lots) for each in orders[:2]] == [
        (next_due, lots),
        (next_due + 50, lots),
    ]


def test_repeats_that_were_overdue_keep_their_size(line):
    shipped, changed = (
        (5000, snapshot(p=97), Shipment("o", 97)),
        (5010, order("o", 50, 2, every=50)),
    )
    state = history(line, (0, order("o", 50, 1, every=50)), shipped, changed)
    orders = plan_of(line, state).outlook.orders
    assert [(each.due - NOW, each.lots) for each in orders[:2]] == [(4900, 3), (5050, 2)]


def test_a_changed_order_closes_when_its_last_repeat_ships(line):
    terms = {"every": 50, "until": NOW + 200}
    timed = [
        (0, order("o", 50, 1, **terms), snapshot(p=9)),
        (100, Shipment("o", 2), order("o", 50, 3, **terms)),
        (200, Shipment("o", 5)),
    ]
    assert history(line, *timed).orders["o"].left == 1
    assert not history(line, *timed, (200, Shipment("o", 1), order("o", 50, 3, **terms))).orders


@pytest.mark.parametrize("policy", ["pstpt", "adaptive"])
@pytest.mark.parametrize(("cancelled", "left"), [(("o",), 0), ((), 3)])
def test_frozen_releases_that_were_never_made_lapse_with_their_order(policy, cancelled, left):
    definition = one_machine(policy=policy, frozen_window=45)
    with closing(Planner(definition, opener("highs"))) as planner:
        state = state_of(definition, order("o", 60, 3))
        _, memory = planner.plan(state, Memory())
        state = state_of(definition, DemandUpdate((), cancelled), at=5, after=state)
        plan, memory = planner.plan(state, memory)
        assert release_times(plan)[:2] == [30, 40]
        state = state_of(definition, ClockAdvanced(), at=100_000, after=state)
        assert len(release_times(planner.plan(state, memory)[0])) == left


def test_no_date_is_promised_for_more_than_can_be_made(solver):
    failing, buffers = {"m": {"mtbf": 900, "mttr": 20}}, {"p": {"buffer": 1}}
    definition = one_machine(policy="adaptive", stations=failing, buffers=buffers, horizon=600)
    state = state_of(definition, order("o", 300, 1))

    def promise(lots):
        return evaluate(
            definition, state, Memory(), opener(solver), [], {}, ("p", lots)
        ).promise_time

    assert promise(1_000_000) is None
    assert NOW + 200 <= promise(20) <= NOW + 600


@pytest.mark.parametrize("stations", [{}, {"m": {"mtbf": 2000, "mttr": 20}}])
def test_work_for_an_order_far_beyond_the_horizon_starts_in_time(solver, stations):
    definition = one_machine(policy="adaptive", stations=stations)
    steady = order("steady", 100, 1, every=20)
    # Half of the machine is taken, so 2,500 more lots need 50,000 min, or 250 horizons.
    plan = plan_of(definition, state_of(definition, steady, order("big", 50_100, 2500)), solver)
    assert sum(time < 600 for time in release_times(plan)) >= 45
    assert lateness(plan)["big"] < 600


def test_a_schedule_has_a_machine_back_after_its_mean_repair_time():
    definition = factory({"p": [step("a", "m", 10)]}, {"m": {"mtbf": 1000, "mttr": 30}})
    state = state_of(definition, order("o", 0, 1), MachineDown("m", "1"))
    (run,) = schedule(definition, state, Memory(), [Release("p", NOW, 1)])
    assert (run.start - NOW, run.end - NOW) == (30, 40)

"""Each explanation is tested by removing the cause that it names."""

import pytest

from lotgate.factory import InputError, parse_factory
from lotgate.planning.analysis.changes import without_setups
from lotgate.planning.analysis.explain import explain
from lotgate.planning.analysis.scenario import evaluate
from lotgate.planning.analysis.trials import edited
from lotgate.planning.memory import Memory
from lotgate.solvers.opening import opener
from lotgate.state.events import (
    Event,
    LotFreed,
    LotHeld,
    MachineDown,
    MachineUp,
    MaintenanceCancelled,
    MaintenanceScheduled,
)
from tests.planning.support import (
    NOW,
    factory,
    lateness,
    one_machine,
    order,
    plan_of,
    snapshot,
    state_of,
    step,
    two_machines,
)


@pytest.fixture(params=[{"policy": "pstpt"}, {"policy": "adaptive"}, {"formulation": "aggregated"}])
def shop(request):
    routes = {"p": [step("a", "m", 10), step("b", "n", 10)]}
    return factory(routes, {"m": {"machines": 3}}, **request.param)


def first_cause(definition, state, solver):
    (late,) = explain(definition, state, Memory(), opener(solver)).late_orders
    return late.order.lateness, late.causes[0]


def what_if(definition, state, solver, *facts, machines=None, promise=None):
    events = [Event(state.now, fact) for fact in facts]
    return evaluate(definition, state, Memory(), opener(solver), events, machines or {}, promise)


def test_too_little_lead_time(shop, solver):
    state = state_of(shop, order("o", 10, 1))
    late, cause = first_cause(shop, state, solver)
    assert (cause.kind, cause.gain) == ("lead_time", late)
    assert lateness(what_if(shop, state, solver, order("o", 50, 1)).scenario) == {"o": 0}


def test_a_stations_capacity(shop, solver):
    state = state_of(shop, order("o", 80, 10))
    late, cause = first_cause(shop, state, solver)
    assert (cause.kind, cause.station) == ("capacity", "n")
    assert NOW <= cause.start < NOW + 80 < cause.end
    relieved = what_if(shop, state, solver, machines={"n": 1})
    assert lateness(relieved.scenario)["o"] == pytest.approx(late - cause.gain, abs=0.01)
    assert relieved.cost_change < 0 < cause.gain
    assert what_if(shop, state, solver, machines={"m": 1}).lateness_changes == []


@pytest.mark.parametrize(("later", "words"), [(0, "n is full from"), (4, "n is full on and off")])
def test_a_station_with_idle_time_between_its_peaks_is_not_called_full_throughout(later, words):
    routes = {"p": [step("a", "m", 10), step("b", "n", 10)]}
    shop = factory(routes, {"m": {"machines": 3}}, policy="pstpt")
    state = state_of(shop, order("o", 50, 5), *[order("later", 170, later)] * bool(later))
    assert first_cause(shop, state, "highs")[1].text.startswith(words)


@pytest.mark.parametrize(
    ("trouble", "cure", "kind"),
    [
        (MachineDown("n", "1", NOW + 120), MachineUp("n", "1"), "downtime"),
        (
            MaintenanceScheduled("pm", "n", 1, NOW, NOW + 120),
            MaintenanceCancelled("pm"),
            "downtime",
        ),
        (LotHeld("L", NOW + 120), LotFreed("L"), "held_lot"),
        (LotHeld("L"), LotFreed("L"), "held_lot"),
    ],
)
def test_downtime_and_holds(shop, solver, trouble, cure, kind):
    state = state_of(shop, order("o", 80, 1), snapshot(("L", "p", "b")), trouble)
    (late,) = explain(shop, state, Memory(), opener(solver)).late_orders
    cause = late.causes[0]
    assert (cause.kind, cause.gain) == (kind, late.order.lateness)
    assert (cause.station, cause.lots) == (("n", ()) if kind == "downtime" else (None, ("L",)))
    assert lateness(what_if(shop, state, solver, cure).scenario) == {"o": 0}


def test_causes_that_act_only_together_are_both_named(solver):
    definition = two_machines()
    state = state_of(definition, order("o", 50, 8))
    (late,) = explain(definition, state, Memory(), opener(solver)).late_orders
    assert {(cause.station, cause.gain) for cause in late.causes} == {("m", 0), ("n", 0)}
    assert lateness(what_if(definition, state, solver, machines={"m": 1, "n": 1}).scenario) == {
        "o": 0
    }


def test_a_machine_hour_is_worth_the_waiting_that_it_saves(solver):
    # A second lot in the slots at 40 and 50 would save the lot at 30 a wait of 10 and 20 min:
    # 15 on average for ten machine-minutes, so 90 for an hour.
    state = state_of(one_machine(), order("o", 60, 3))
    found = explain(one_machine(), state, Memory(), opener(solver))
    assert found.late_orders == []
    assert found.bottlenecks == [("m", NOW + 40, NOW + 60, pytest.approx(90))]


def test_a_scenario_gives_the_difference(solver):
    state = state_of(one_machine(), order("o", 60, 3))
    result = what_if(one_machine(), state, solver, MachineDown("m", "1", NOW + 40))
    assert result.release_changes == [("p", NOW + 30, -1), ("p", NOW + 60, 1)]
    assert result.lateness_changes == [("o", "p", NOW + 60, 0, 10)]
    assert result.cost_change == pytest.approx(510 - 30)


def test_a_promise_is_the_first_date_that_makes_no_order_late(solver):
    definition = one_machine()
    state = state_of(definition, order("o", 60, 5))
    assert what_if(definition, state, solver, promise=("p", 1)).promise_time == NOW + 10
    assert what_if(definition, state, solver, promise=("p", 3)).promise_time == NOW + 80
    assert what_if(definition, state, solver, promise=("p", 99)).promise_time is None
    sooner = state_of(definition, order("new", 70, 3), after=state)
    assert any(lateness(plan_of(definition, sooner)).values())


@pytest.mark.parametrize(
    "keys", [{"machines": {"x": 1}}, {"machines": {"m": -1}}, {"promise": ("p", 0)}]
)
def test_a_bad_scenario_is_refused(keys):
    with pytest.raises(InputError):
        what_if(one_machine(), state_of(one_machine(), order("o", 60, 3)), "highs", **keys)


@pytest.mark.parametrize(("station", "times"), [("a", [0, 60, 5]), ("b", [5, 0, 5])])
def test_taking_setups_away_at_one_station_leaves_those_of_its_alternatives(station, times):
    others = [{"station": "b", "setup_time": 60}, "c"]
    route = [step("s", "a", 10, setup="x", setup_time=5, alternatives=others)]
    keys = {"stations": [{"name": x} for x in "abc"], "products": [{"name": "p", "route": route}]}
    changed = edited(parse_factory({"name": "f"} | keys), without_setups(station))
    assert [each.setup_time for each in changed.products[0].route[0].options] == times

"""Pieces, lots tied to orders, alternatives and material dates, in cases small enough for paper."""

from contextlib import closing

import pytest

from lotgate.factory import InputError, parse_factory
from lotgate.factory.more_time import MoreTime
from lotgate.factory.units import DAY, HOUR
from lotgate.planning.analysis.explain import explain
from lotgate.planning.analysis.scenario import evaluate
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.events import Lot, LotReleased, LotScrapped, WipSnapshot
from tests.planning.support import NOW, lateness, order, plan_of, state_of, step

TURN = step("turn", "lathe", 30, time_per_piece=2)
MIDNIGHT = DAY - NOW % DAY
"""Minutes from NOW to the next day."""


def shop(*route, unit="pieces", product=None, calendar=None, others=(), **keys):
    station = {"calendar": "days"} if calendar else {}
    names = {each["station"] for each in route if "station" in each} | set(others)
    return parse_factory(
        {
            "name": "test",
            "unit": unit,
            "planning": {"clock": "events", "period": "4 h", "horizon": "6 d"},
            "calendars": [{"name": "days", "shifts": [calendar]}] if calendar else [],
            "stations": [{"name": name, **station} for name in sorted(names)],
            "products": [{"name": "p", "route": route, **(product or {})}],
            **keys,
        }
    )


def planned(factory, solver, *facts):
    return plan_of(factory, state_of(factory, *facts), solver)


def releases(plan):
    return [(round(each.time - NOW), each.order_id, each.pieces) for each in plan.releases]


def floor(*lots, stock=0, **reserved):
    return WipSnapshot(lots, {"p": stock}, reserved)


def test_an_order_is_one_lot_that_takes_its_setup_and_a_time_for_each_piece(solver):
    plan = planned(shop(TURN), solver, order("A", 1000, 50))
    assert releases(plan) == [(1000 - 30 - 2 * 50, "A", 50)]
    assert lateness(plan) == {"A": 0}


def test_a_lot_size_splits_an_order_and_each_lot_pays_the_setup(solver):
    plan = planned(shop(TURN, product={"lot_size": 20}), solver, order("A", 1000, 50))
    assert sorted(each.pieces for each in plan.releases) == [10, 20, 20]
    assert releases(plan)[0][0] == 1000 - 3 * 30 - 2 * 50
    assert lateness(plan) == {"A": 0}


def test_an_order_of_any_size_rebuilds_nothing(solver):
    factory, memory = shop(TURN), Memory()
    with closing(Planner(factory, opener(solver))) as planner:
        _, memory = planner.plan(state_of(factory, order("A", 3000, 5)), memory)
        model = planner.warm.model
        for pieces in (1, 77, 1200):
            plan, memory = planner.plan(state_of(factory, order("A", 3000, pieces)), memory)
            assert releases(plan) == [(3000 - 30 - 2 * pieces, "A", pieces)]
        assert planner.warm.model is model


def test_enough_is_started_to_bear_the_scrap(solver):
    # Of 116, at least 100 survive with a chance of 93%, and of 117 with 96%.
    plan = planned(shop(TURN | {"yield": 0.9}), solver, order("A", 2000, 100))
    assert [each.pieces for each in plan.releases] == [117]


def test_scrap_that_was_reported_is_not_expected_again(solver):
    factory, started = shop(TURN | {"yield": 0.8}), LotReleased("w", "p", order="A", pieces=61)
    state = state_of(factory, order("A", 2000, 44), started)
    state = state_of(factory, LotScrapped("w", 12), at=152, after=state)
    assert plan_of(factory, state, solver).releases == []


def test_components_are_counted_for_each_piece(solver):
    products = [
        {"name": "p", "route": [TURN], "components": [{"product": "bolt", "pieces": 4}]},
        {"name": "bolt", "route": [step("roll", "lathe", 10, time_per_piece=1)]},
    ]
    plan = planned(shop(TURN, products=products), solver, order("A", 1000, 25))
    assert [(round(x.time - NOW), x.product, x.pieces) for x in plan.releases] == [
        (1000 - 80 - 110, "bolt", 100),
        (1000 - 80, "p", 25),
    ]


def test_stock_and_shipments_lower_what_is_started(solver):
    plan = planned(shop(TURN), solver, order("A", 1000, 50, shipped=20), floor(stock=12))
    assert releases(plan) == [(1000 - 30 - 2 * 18, "A", 18)]


@pytest.mark.parametrize("unit", ["pieces", "lots"])
@pytest.mark.parametrize(("named", "started"), [("late", "soon"), ("", "late"), ("gone", "late")])
def test_a_lot_that_names_an_open_order_serves_only_that_one(solver, unit, named, started):
    size = 10 if unit == "pieces" else 1
    lot = Lot("w", "p", "turn", order=named, pieces=10 * (unit == "pieces"))
    orders = order("soon", 500, size), order("late", 3000, size)
    plan = planned(shop(step("turn", "lathe", 120), unit=unit), solver, *orders, floor(lot))
    assert [each.order_id for each in plan.releases] == [started]
    assert lateness(plan) == {"soon": 0, "late": 0}


def test_reserved_stock_serves_only_its_order(solver):
    orders = order("soon", 500, 10), order("late", 3000, 10)
    plan = planned(shop(TURN), solver, *orders, floor(stock=14, late=10))
    assert releases(plan) == [(500 - 30 - 2 * 6, "soon", 6)]


@pytest.mark.parametrize("unit", ["pieces", "lots"])
def test_an_order_waits_for_its_material_and_the_explanation_says_so(solver, unit):
    factory = shop(step("turn", "lathe", 60), unit=unit)
    state = state_of(factory, order("A", 1000, 1, not_before=NOW + 990), order("B", 500, 1))
    plan = plan_of(factory, state, solver)
    assert [each[:2] for each in releases(plan)] == [(440, "B"), (990, "A")]
    assert lateness(plan) == {"A": 50, "B": 0}
    (late,) = explain(factory, state, Memory(), opener(solver)).late_orders
    assert "its material comes" in late.causes[0].text


def test_a_step_with_no_station_takes_any_number_of_lots_at_once(solver):
    factory = shop(step("cut", "saw", 1), {"step": "cure", "time": "2 d"}, unit="lots")
    plan = planned(factory, solver, order("A", 3 * DAY, 20))
    assert releases(plan)[0][0] == pytest.approx(DAY - 20, abs=1)
    assert lateness(plan) == {"A": 0}


def test_an_alternative_takes_what_the_main_station_cannot_in_its_own_time(solver):
    slow = {"station": "old", "time_per_piece": 3}
    orders = order("A", 0, 100), order("B", 0, 100)
    alone = planned(shop(TURN), solver, *orders)
    helped = planned(shop(TURN | {"alternatives": [slow]}, others=["old"]), solver, *orders)
    assert sorted(lateness(alone).values()) == [230, 460]
    assert sorted(lateness(helped).values()) == [230, 330]


def test_an_order_is_not_planned_minutes_late_to_save_it_a_night(solver):
    factory = shop(TURN, calendar={"start": "08:00", "end": "16:00"})
    hopeless, morning = order("overdue", 0, 1), MIDNIGHT + 2 * DAY + 8 * HOUR
    plan = planned(factory, solver, hopeless, order("A", morning + 38, 5))
    assert lateness(plan)["A"] == 0


def short_days():
    """10 h of work from tomorrow at 08:00, on days of 8 h. It is due at 18:00."""
    factory = shop(TURN, calendar={"start": "08:00", "end": "16:00"})
    material = {"not_before": NOW + MIDNIGHT}
    return factory, state_of(factory, order("A", MIDNIGHT + 18 * HOUR, 285, **material))


@pytest.mark.parametrize(
    ("more", "hours_late"), [(MoreTime("lathe", 60), 15), (MoreTime("lathe", 120), 0)]
)
def test_overtime_makes_each_working_day_longer(solver, more, hours_late):
    result = evaluate(*short_days(), Memory(), opener(solver), (), {}, None, [more])
    assert lateness(result.baseline) == {"A": 16 * HOUR}
    assert lateness(result.scenario) == {"A": hours_late * HOUR}


def test_overtime_is_suggested_and_a_machine_that_would_not_help_is_not(solver):
    (late,) = explain(*short_days(), Memory(), opener(solver)).late_orders
    advice = " ".join(cause.text for cause in late.causes)
    assert "2 h of overtime a day would help" in advice
    assert "another machine" not in advice


def test_overtime_needs_a_calendar(solver):
    factory, more = shop(TURN), [MoreTime("lathe")]
    state = state_of(factory, order("A", 100, 1))
    with pytest.raises(InputError, match="around the clock already"):
        evaluate(factory, state, Memory(), opener(solver), (), {}, None, more)


def test_a_promise_in_pieces_waits_for_an_order_that_cannot(solver):
    factory = shop(TURN)
    state = state_of(factory, order("A", 240, 100))
    result = evaluate(factory, state, Memory(), opener(solver), (), {}, ("p", 50))
    assert 230 + 130 <= result.promise_time - NOW <= 240 + 130

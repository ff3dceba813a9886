"""Each feature of the factory definition, on a case that can be worked out on paper."""

import pytest
from pytest import approx

from lotgate.factory import examples
from lotgate.factory.errors import InputError
from lotgate.factory.files import load_factory
from lotgate.factory.units import DAY
from lotgate.tables import read_demand
from lotgate.tables.rows import DownRow, WipRow
from lotgate_sim.policies.timetable import SCHEDULED
from lotgate_sim.scenario import A_MONDAY, Scenario
from lotgate_sim.simulation import simulate
from tests.sim.support import Script, completions, factory, logged, order, step, times

THREE = (0, "p", 3)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [10, 20, 30]),
        ({"machine_time": 4}, [10, 14, 18]),
        ({"machine_time": 15}, [10, 25, 40]),
        ({"transport": 7}, [17, 27, 37]),
        ({"time": 0, "transport": 7}, [7, 7, 7]),
        ({"batch": {"max": 2}}, [10, 10, 20]),
        ({"batch": {"min": 2, "max": 2}}, [10, 10, DAY + 10]),
        ({"batch": {"max": 3, "product_max": 1}}, [10, 20, 30]),
        ({"rework": {"to": "s", "share": 1}}, [40, 50, 60]),
        ({"setup": "red", "setup_time": 5}, [15, 25, 35]),
    ],
    ids=str,
)
def test_three_lots_on_one_machine(keys, expected):
    assert times(completions(factory({"p": [step(**keys)]}), THREE)) == expected


def test_yield_sampling_and_rework_come_at_their_rates():
    route = [
        step("a", "a", 1, **{"yield": 0.8}),
        step("b", "b", 1, sampling=0.25),
        step("c", "c", 1, rework={"to": "c", "share": 0.5}),
    ]
    result = simulate(Scenario(factory({"p": route}), (), 20_000), Script((0, "p", 10_000)), 1)
    assert result.completed == approx(8000, abs=120)
    assert result.completed + result.scrapped == 10_000
    visits = [result.stations[name].utilisation * 20_000 for name in "abc"]
    assert visits == approx([10_000, 2000, 12_000], rel=0.06)


def test_only_lots_with_a_group_in_common_share_a_batch():
    def baked(*groups):
        return [step(batch={"max": 3, "groups": list(groups)})]

    oven = factory({"a": baked("A"), "b": baked("B"), "any": baked("A", "B")})
    done = completions(oven, (0, "any"), (0, "a"), (0, "b", 2))
    assert done == [(10, "any"), (10, "b"), (10, "b"), (20, "a")]


def painted(**station):
    routes = {name: [step(setup=name, setup_time=5)] for name in ("red", "blue")}
    return factory(routes, {"name": "m", **station})


ALTERNATING = (0, "red"), (1, "blue"), (2, "red"), (3, "red")


def test_setups_under_fifo_under_the_setup_rule_and_with_a_minimum_run():
    assert times(completions(painted(), *ALTERNATING)) == [15, 30, 45, 55]
    assert completions(painted(), *ALTERNATING, dispatch="setup")[-1] == (50, "blue")
    assert completions(painted(min_run=2), *ALTERNATING)[2] == (40, "blue")


def test_a_minimum_run_does_not_keep_a_machine_waiting():
    assert times(completions(painted(min_run=5), (0, "red"), (1, "blue"))) == [15, 30]


def test_the_most_specific_setup_time_counts():
    setups = [{"to": "red", "time": 1}, {"from": "blue", "to": "red", "time": 2}]
    assert times(completions(painted(setups=setups), *ALTERNATING[:3])) == [11, 26, 38]


def test_a_lot_goes_to_the_idle_machine_that_is_set_up_for_it():
    done = completions(painted(machines=2), (0, "red"), (0, "blue"), (100, "blue"))
    assert times(done) == [15, 15, 110]


@pytest.mark.parametrize(
    ("dispatch", "sequence"),
    [
        ("fifo", "abcd"),
        ("plan", "abcd"),
        ("setup", "abcd"),
        ("spt", "dbac"),
        ("edd", "bdca"),
        ("least-slack", "cbad"),
        ("critical-ratio", "cabd"),
    ],
)
def test_dispatch_rules_after_the_hot_lot(dispatch, sequence):
    """Due times are 1000, 300, 900, 500; work left is 603, 52, 804, 1; all wait until 10."""
    work = {"a": (3, 600), "b": (2, 50), "c": (4, 800), "d": (1, 0), "hot": (9, 0), "first": (9, 0)}
    routes = {
        name: [step(time=time), step("on", name, later)] for name, (time, later) in work.items()
    }
    demand = tuple(map(order, "abcd", (1000, 300, 900, 500)))
    starts = (1, "first"), *((2 + n, name) for n, name in enumerate("abcd")), (7, "hot", 1, 1)
    done = completions(factory(routes), *starts, demand=demand, dispatch=dispatch)
    left_the_machine = sorted((time - work[name][1], name) for time, name in done)
    assert [name for _, name in left_the_machine] == ["first", "hot", *sequence]


def test_a_run_pauses_between_shifts_unless_it_ends_with_one():
    days = {"name": "days", "shifts": [{"start": "08:00", "end": "16:00"}]}

    def done(time):
        shop = factory(
            {"p": [step(time=time)]}, {"name": "m", "calendar": "days"}, calendars=[days]
        )
        return times(completions(shop, THREE))

    assert done(200) == [680, 880, DAY + 480 + 120]
    assert done(240) == [720, 960, DAY + 480 + 240]


def test_maintenance_takes_its_share_and_machines_take_turns():
    upkeep = {"name": "m", "machines": 2, "maintenance": [{"every": 100, "duration": 30}]}
    shop = factory({"p": [step()]}, upkeep)
    result = simulate(Scenario(shop, (), 10_100, 100), Script((0, "p", 2000)), 1)
    assert result.stations["m"].availability == approx(0.7, abs=0.002)
    # A machine is always free for a lone lot, since the two are never away together.
    lone = [(7 + 23 * n, "p") for n in range(100)]
    assert times(completions(shop, *lone)) == [time + 10 for time, _ in lone]


def test_maintenance_by_use():
    worn = {"name": "m", "maintenance": [{"every_lots": 5, "duration": 20}]}
    done = times(completions(factory({"p": [step()]}, worn), (0, "p", 30)))
    assert {later - earlier for earlier, later in zip(done, done[5:], strict=False)} == {70}


def test_announced_downtime_waits_for_the_run_and_ends_on_time():
    down = (DownRow("m", 1, A_MONDAY + 5, A_MONDAY + 40),)
    assert times(completions(factory({"p": [step()]}), THREE, down=down)) == [10, 50, 60]
    with pytest.raises(InputError, match="more machines"):
        completions(factory({"p": [step()]}), down=down * 2)


def test_the_first_lots_go_on_from_where_they_are():
    shop = factory({"p": [step("a", "m"), step("b", "n", 21, batch={"max": 2})]})
    wip = (
        WipRow("L1", "p", "a"),
        WipRow("L2", "p", "a", 4),
        WipRow("L3", "p", "b", 3),
        WipRow("L4", "p", "b", 3),
        WipRow("L5", "p", "finished"),
    )
    log = logged(Scenario(shop, (order("p", 1, 6),), 100, wip=wip), Script((0, "p")))
    assert times(log.completed) == [3, 3, 25, 46, 46]
    assert times(log.shipments) == [1, 3, 3, 25, 46, 46]
    assert log.result.cycle_time == 46


def test_an_assembly_waits_for_its_components_and_uses_them_up():
    routes = {"part": [step()], "whole": [step(station="n", time=5)]}
    shop = factory(routes, components={"whole": [{"product": "part", "lots": 2}]})
    log = logged(Scenario(shop, (), 100), Script((0, "whole", 2), (0, "part", 3)))
    assert log.released[-1] == (20, "whole")
    assert log.fab.warehouse.stock == {"part": 1, "whole": 1}


def test_stock_ships_when_due_to_the_hottest_then_the_earliest_order():
    demand = (
        order("p", 15, 2, name="early"),
        order("p", 16, name="later"),
        order("p", 18, name="hot", priority=1),
        order("p", 70, name="last"),
    )
    log = logged(Scenario(factory({"p": [step()]}), demand, 100), Script((0, "p", 5)))
    assert [(time, name) for time, name, _ in log.shipments] == [
        (15, "early"),
        (20, "hot"),
        (30, "early"),
        (40, "later"),
        (70, "last"),
    ]
    result = log.result
    assert (result.backorders, result.finished_stock) == approx(((2 + 15 + 24) / 100, 25 / 100))
    assert (result.wip, result.queued, result.on_time) == approx((1.5, 1.0, 0.4))
    assert result.cost == approx(50 * 0.41 + 1.5 + 0.25)


def test_the_minifab_holds_84_lots_a_week_when_setups_are_minded():
    minifab = load_factory(examples.path("minifab.toml"))
    demand = tuple(read_demand(examples.path("minifab.csv"), minifab, A_MONDAY))
    scenario = Scenario(minifab, demand, 84 * DAY, 14 * DAY, dispatch="setup")
    result = simulate(scenario, SCHEDULED, 1)
    assert result.completed == approx(840, abs=10)
    assert result.stations["litho"].utilisation == approx(84 * 105 / (7 * DAY - 14 * 30), abs=0.01)


@pytest.mark.parametrize(
    ("dispatch", "sequence"),
    [
        ("setup", "abcd"),
        ("edd", "adcb"),
        ("edd+setup", "acbd"),
        ("least-slack+setup", "acbd"),
        ("critical-ratio+setup", "acbd"),
        ("spt+setup", "acbd"),
    ],
)
def test_each_rule_can_mind_setups(dispatch, sequence):
    """Only d needs another setup than the first lot, and it is due soonest."""
    lots = {"a": (10, 100), "b": (12, 400), "c": (11, 300), "d": (10, 200)}
    routes = {
        name: [step(time=time, setup="blue" if name == "d" else "red", setup_time=5)]
        for name, (time, _) in lots.items()
    }
    demand = tuple(order(name, due) for name, (_, due) in lots.items())
    done = completions(factory(routes), *enumerate(lots), demand=demand, dispatch=dispatch)
    assert "".join(name for _, name in done) == sequence


def test_an_unannounced_stop_interrupts_a_run_and_is_reported_once():
    stops = tuple(DownRow("m", 1, A_MONDAY + start, A_MONDAY + 50) for start in (5, 20))
    log = logged(Scenario(factory({"p": [step()]}), (), 100, stops=stops), Script((0, "p")))
    assert (log.failures, log.completed) == ([(5, "m", "1", None)], [(55, "p")])


def test_stops_that_overlap_take_different_machines():
    stops = tuple(DownRow("m", 1, A_MONDAY + start, A_MONDAY + 50) for start in (5, 20))
    shop = factory({"p": [step()]}, {"name": "m", "machines": 2})
    log = logged(Scenario(shop, (), 100, stops=stops), Script())
    assert log.failures == [(5, "m", "2", None), (20, "m", "1", None)]


def test_a_stop_of_more_machines_than_there_are_is_refused():
    stops = (DownRow("m", 2, A_MONDAY + 5, A_MONDAY + 50),)
    with pytest.raises(InputError, match="--stops: takes more machines from 'm'"):
        logged(Scenario(factory({"p": [step()]}), (), 100, stops=stops), Script())

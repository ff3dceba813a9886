"""Release rules, their settings, and their tuning."""

from dataclasses import replace

import pytest
from pytest import approx

from lotgate.factory.errors import InputError
from lotgate_sim.policies.rules import RULES
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.policies.spec import parse_policy, policy_text
from lotgate_sim.scenario import A_MONDAY, Reality, Scenario
from lotgate_sim.simulation import simulate
from lotgate_sim.studies.cache import Cache
from lotgate_sim.studies.comparison import tuned_policies
from lotgate_sim.studies.shifting import Output, best_shift
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.tuning import needs_tuning, tune
from lotgate_sim.studies.workers import local_workers
from tests.sim.support import assembly_shop, factory, job_shop, logged, order, paper, step, times

CLOSED_LOOP = ["base-stock", "conwip", "workreg", "starvation-avoidance", "load-oriented"]
CLOSED_LOOP += ["lead-time", "lums-cor"]


def rule(text, scenario, effort=0):
    spec = parse_policy(text, scenario)
    return RULES[spec.name].build(tune(spec, effort), Sizing(scenario))


def releases(text, scenario):
    return logged(scenario, rule(text, scenario)).released


def line(*demand, **keys):
    """Ten minutes on a feeder with machines to spare, then twenty on the bottleneck."""
    shop = factory(
        {"p": [step("a", "feeder"), step("b", "m", 20)]}, {"name": "feeder", "machines": 9}
    )
    return Scenario(shop, demand, 1000, **keys)


def test_uniform_is_the_papers_on_its_demand():
    expected = [(0, "i1"), (0, "i2"), (50, "i1"), (100, "i1"), (100, "i2"), (150, "i1")]
    assert releases("uniform", paper(160)) == expected


def test_uniform_spreads_single_orders_up_to_the_last_due_time():
    assert times(releases("uniform", line(order("p", 50, 3), order("p", 200)))) == [0, 50, 100, 150]


def test_scheduled_follows_the_start_column():
    repeating = order("p", 500, 1, 300, start=A_MONDAY + 20)
    assert times(releases("scheduled", line(repeating, order("p", 9)))) == [20, 320, 620, 920]
    with pytest.raises(InputError, match="'start' column"):
        parse_policy("scheduled", line(order("p", 9)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("base-stock:level=0:lookahead=100:cap=9:product_cap=9", [400] * 4),
        ("base-stock:level=1:lookahead=100:cap=9:product_cap=9", [0] + [400] * 4),
        ("base-stock:level=-1:lookahead=1 h:cap=9:product_cap=2", [440, 440, 470]),
        ("conwip:cap=2:lookahead=100", [400, 400, 430, 450]),
        ("lead-time:lookahead=100", [400] * 4),
        # A lot counts 10 at the bottleneck. The idle feeder pulls one more as each leaves it.
        ("lums-cor:norm=20:period=100:lookahead=100", [400, 400, 410, 420]),
        ("lums-cor:norm=40:period=100:lookahead=100", [400] * 4),
        # Two lots bring 40 minutes of work. The next goes in when less than 35 is left.
        ("workreg:threshold=35", [0, 0, 20, 40]),
        ("starvation-avoidance:threshold=35:lookahead=100", [400, 400, 420, 440]),
        # The bottleneck may have 80; a new lot counts 10 there, and 20 once it has arrived.
        ("load-oriented:limit=2:period=40:lookahead=100", [400] * 4),
        ("load-oriented:limit=2:period=10:lookahead=100", [400, 400, 450, 450]),
    ],
)
def test_when_each_rule_releases_an_order_of_four(text, expected):
    released = times(releases(text, line(order("p", 500, 4))))
    # A bottleneck rule looks at most every quarter of a step, so it may be that late.
    slack = 5.01 if "threshold" in text else 0
    assert len(released) == len(expected)
    assert all(abs(late - time) <= slack for late, time in zip(released, expected, strict=True))


def test_a_rule_sees_completions_only_in_snapshots():
    scenario = line(order("p", 500, 4), reality=Reality(snapshot_every=100))
    assert times(releases("conwip:cap=2:lookahead=100", scenario)) == [400, 400, 500, 500]


def test_workreg_stops_at_ten_lots_in_stock():
    scenario = line(order("p", 1000, 50))
    log = logged(scenario, rule("workreg:threshold=1", scenario))
    tenth, shipped = log.completed[9][0], 1000
    assert [time for time in times(log.released) if time > tenth] == [shipped]


@pytest.mark.parametrize("name", ["uniform", *CLOSED_LOOP])
def test_every_rule_keeps_up_with_assembly_scrap_and_late_changes(name):
    changes = Reality(order_changes=0.0 if name == "uniform" else 0.3)
    scenario = assembly_shop(40_000, 30_000, reality=changes)
    log = logged(scenario, rule(name, scenario))
    assert log.result.scrapped > 30
    assert log.result.backorders < 8
    assert log.result.wip + log.result.finished_stock < 45


@pytest.mark.parametrize("name", ["uniform", *CLOSED_LOOP])
def test_every_rule_ships_a_job_shops_orders_and_loses_no_piece(name):
    scenario = job_shop(6000)
    log = logged(scenario, rule(name, scenario))
    log.assert_every_piece_is_somewhere()
    assert [due.order for due in log.fab.warehouse.dues if due.shipped < due.lots] == []
    assert sum(log.scrapped.values()) > 20


def test_orders_change_alike_for_every_policy_and_by_nothing_on_average():
    def sizes(name):
        scenario = paper(50_000, reality=Reality(order_changes=0.5))
        return [due.lots for due in logged(scenario, rule(name, scenario)).fab.warehouse.dues]

    changed = sizes("uniform")
    assert changed == sizes("conwip")
    assert changed.count(0) == approx(changed.count(2), rel=0.2)
    assert changed.count(0) > len(changed) / 6


def test_shifting_predicts_what_another_level_costs():
    scenario, output = paper(60_000, 10_000), Output()
    base = "base-stock:cap=16:product_cap=20:lookahead=300"
    before = simulate(scenario, rule(f"{base}:level=0", scenario), 1, output.watch)
    shift = best_shift(scenario, [output], ["i1", "i2"], (0, 0))
    levels = "".join(f":level.{name}={lots}" for name, lots in shift.levels.items())
    after = simulate(scenario, rule(base + levels, scenario), 1)
    assert after.cost < before.cost / 3
    assert before.cost - shift.saving == approx(after.cost, abs=0.04 * before.cost)


def test_tuning_helps_on_other_seeds_keeps_what_is_given_and_can_be_written_down():
    scenario = paper(30_000, 5_000)
    spec = parse_policy("base-stock:product_cap=30:product_cap.i2=7", scenario)
    tuned = tune(spec, 0.01)
    assert (tuned["product_cap.i1"], tuned["product_cap.i2"]) == (30, 7)
    again = parse_policy(policy_text(spec, tuned), scenario)
    assert again.given == tuned
    assert not needs_tuning(again)
    longer = replace(scenario, minutes=100_000)
    guessed, found = (simulate(longer, rule(c.label, scenario), 1).cost for c in (spec, again))
    assert found < 0.8 * guessed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("basestock", "did you mean 'base-stock'"),
        ("conwip:level=3", "it takes cap, lookahead"),
        ("conwip:cap", "KEY=VALUE"),
        ("conwip:cap=0", "cap: must be from 1"),
        ("conwip:cap=nan", "cap: must be from 1"),
        ("conwip:cap=2.5", "whole"),
        ("conwip:cap=2:cap=3", "twice"),
        ("conwip:lookahead.i3=5", "lookahead.i3"),
        ("conwip:lookahead=soon", "not a duration"),
        ("uniform:dispatch=lifo", "did you mean 'fifo'"),
        ("adaptive:frozen=3", "frozen_window"),
        ("adaptive:gap=7", "planning.gap"),
        ("pstpt:major_stations=w0+w9", "w9"),
        ("pstpt:clock=wall", "set by the simulator"),
    ],
)
def test_a_bad_policy_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_policy(text, paper(100))


def test_lums_cor_waits_for_its_period_unless_the_first_station_starves():
    shop = factory({"p": [step(time=200)], "q": [step(time=10)]})
    scenario = Scenario(shop, (order("p", 110), order("q", 120)), 1000)
    assert releases("lums-cor:norm=500:period=50:lookahead=100", scenario) == [(10, "p"), (50, "q")]


@pytest.mark.parametrize("name", ["conwip:cap=1", "lead-time"])
def test_hot_lots_are_released_first_among_equal_due_times(name):
    shop = factory({"p": [step()], "q": [step()]})
    demand = order("p", 100), order("q", 100), order("q", 100, name="hot", priority=1)
    scenario = Scenario(shop, demand, 1000)
    log = logged(scenario, rule(f"{name}:lookahead=50", scenario))
    assert log.released[0] == (50, "q")
    assert [each.cycle_time for each in log.result.lots if each.priority] == [10]


def test_tuned_base_stock_beats_even_starts_on_an_assembly():
    routes = {"part": [step("a", "m", 20, cv=0.5)], "whole": [step("b", "n", 40, cv=0.5)]}
    parts = {"whole": [{"product": "part", "lots": 2}]}
    shop = factory(routes, {"name": "m", "mtbf": 2000, "mttr": 60}, components=parts)
    scenario = Scenario(shop, (order("whole", 500, 1, 50),), 20_000, 2_000)
    tuned, longer = (
        tune(parse_policy("base-stock", scenario), 0.01),
        replace(scenario, minutes=200_000),
    )
    ours = simulate(longer, RULES["base-stock"].build(tuned, Sizing(longer)), 1)
    assert ours.cost < simulate(longer, rule("uniform", longer), 1).cost


def test_the_best_dispatch_rule_is_picked_and_written_down():
    """Lots of two colours alternate, and the painter keeps up only if it minds setups."""
    shop = factory({name: [step(setup=name, setup_time=20)] for name in ("red", "blue")})
    scenario = Scenario(shop, (order("red", 200, 1, 30), order("blue", 215, 1, 30)), 3000)
    with local_workers(1) as workers:
        specs = [parse_policy("lead-time:dispatch=best", scenario)]
        ((spec, tuned),) = tuned_policies(specs, Study(workers, Cache(None)), 0.001)
    assert spec.scenario.dispatch.endswith("setup")
    again = parse_policy(policy_text(spec, tuned), scenario)
    assert (again.scenario, needs_tuning(again)) == (spec.scenario, False)
    with pytest.raises(InputError, match="'best' is for rules"):
        parse_policy("adaptive:dispatch=best", scenario)

"""The arena on a toy case, and the cases and shops that it is made of."""

from dataclasses import replace

import pytest

from benchmarks.arena import cases, report
from benchmarks.arena.matches import play
from benchmarks.arena.shops import shop
from benchmarks.overload import BEGINS, SAMPLE, row
from lotgate.factory.load import utilisation
from lotgate.factory.units import DAY
from lotgate_sim.scenario import Reality, Scenario
from lotgate_sim.studies.cache import Cache
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.workers import local_workers
from tests.sim.support import factory, order, step


def test_it_plays_both_sides_and_goes_on_from_its_cache(tmp_path):
    line = factory({"p": [step(cv=0.5)]}, planning={"period": 20, "horizon": 200})
    scenario = Scenario(line, (order("p", 60, 1, 30, start=order("p", 0).due),), 600)
    blind = replace(scenario, reality=Reality(snapshot_every=100))
    toys = [
        cases.Case("toy", scenario, ("lead-time", "scheduled"), "edd", 2),
        cases.Case("blind", blind, ("lead-time",), None, 2, "toy"),
    ]
    with local_workers(1) as workers:
        toy, stress = matches = play(toys, 1, 0, Study(workers, Cache(tmp_path)), "highs", 0.001)
    assert toy.planned.ours.spec.scenario.dispatch == "plan"
    assert [each.spec.scenario.dispatch for each in toy.planned.rules] == ["edd"] * 2 + ["fifo"] * 2
    cheapest = min(each.mean("cost").mean for each in toy.same.rules)
    assert toy.same.ratio.mean == pytest.approx(toy.same.ours.mean("cost").mean / cheapest)

    text = report.tables(matches)
    assert f"| **Geometric mean** |  |  | **{toy.same.ratio.text()}** |" in text
    assert f"| {stress.same.ours.cost_ratio(toy.same.ours).text()} |" in text
    assert b"toy" in report.picture([toy])
    assert report.tables(play(toys, 1, 0, Study(None, Cache(tmp_path)), "highs", 0.001)) == text


def test_it_has_twelve_cases_of_its_own():
    assert sum(not each.is_stress for each in cases.own_cases()) >= 12


@pytest.mark.parametrize("seed", cases.DEVELOPMENT_SHOPS + cases.UNSEEN_SHOPS)
def test_a_generated_shop_repeats_and_can_keep_up(seed):
    made, orders = shop(seed, 300 * DAY)
    assert (made, orders) == shop(seed, 300 * DAY)
    rates = dict.fromkeys(made.product_index, 0.0)
    for each in orders:
        rates[each.product] += each.lots / (272 * DAY)
    assert 0.5 < max(utilisation(made, rates).values()) < 0.95


def test_stock_after_an_overload_is_counted_from_when_its_backlog_has_cleared():
    calm, behind, slow = BEGINS // SAMPLE, 100, 300
    samples = [(7, 0)] * calm + [(0, 30)] * behind + [(20, 0)] * slow + [(8, 0)] * 300
    assert (
        row("stop", [samples] * 2) == "| stop | 30.0 ± 0.0 | 7.0 ± 0.0 | 8.0 ± 0.0 | +1.0 ± 0.0 |"
    )

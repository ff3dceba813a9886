"""The twin against the simulator's fab, with which it shares no code."""

import numpy as np
import pytest

from benchmarks.certain_shops import check
from benchmarks.random_shops import random_job_shop
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.loading import Room
from lotgate.twin.play import Releases, Twin
from lotgate.twin.situation import SEEN_LOT, Situation
from lotgate_sim.scenario import A_MONDAY, Scenario
from tests.sim.support import Script, factory, logged, step


@pytest.mark.parametrize("seed", range(20))
def test_the_fab_keeps_the_plan_of_a_shop_without_chance(seed):
    assert check(seed, "auto" if seed % 2 else "highs").faults == []


@pytest.mark.parametrize("seed", range(12))
def test_the_fab_keeps_the_plan_of_a_job_shop_without_chance(seed):
    assert check(seed, "auto" if seed % 2 else "highs", draw=random_job_shop).faults == []


@pytest.mark.parametrize("seed", [231, 241, 312, 1429, 10159])
def test_the_fab_keeps_the_plan_of_a_shop_that_is_known_to_be_hard(seed):
    rules = ("fifo",) * 6 + ("setup", "spt")  # With another list, a seed may draw another shop.
    assert check(seed, "auto" if seed % 2 else "highs", rules).faults == []


def twin_finishes(shop, times, worlds, pieces=1, good=1):
    count = len(times)
    zeros, nothing = (
        np.zeros(count, int),
        Situation(A_MONDAY, np.zeros(0, SEEN_LOT), [], [], [], [0]),
    )
    twin = Twin(Blueprint(shop), nothing, Room(1e6, count))
    releases = Releases(
        zeros,
        np.array(times, float),
        zeros,
        zeros + 0.0,
        np.arange(count),
        zeros,
        zeros + pieces,
        zeros + float(good),
    )
    return twin.play(releases, np.array([count * good]), worlds).finished


@pytest.mark.parametrize(
    ("keys", "station"),
    [
        ({"cv": 0.8}, {}),
        ({"cv": 1.5, "time": 10}, {}),
        ({"spread": 15, "transport": 20, "transport_spread": 20}, {}),
        ({"sampling": 0.5, "time": 40}, {}),
        ({"rework": {"to": "a", "share": 0.3}, "time": 15}, {}),
        ({}, {"mtbf": 300, "mttr": 40}),
        ({}, {"mtbf": 300, "mttr": 60, "mtbf_spread": 100, "mttr_spread": 20}),
        ({}, {"maintenance": [{"every": 400, "duration": 90, "spread": 30}]}),
        ({}, {"maintenance": [{"every_lots": 7, "duration": 50}]}),
    ],
)
def test_each_kind_of_chance_gives_the_fabs_mean_flow_time(keys, station):
    route = [step("a", "n", 5), step("b", "m", 20) | keys]
    shop, times = factory({"p": route}, {"name": "m", **station}), np.arange(150) * 32.0
    ours = (twin_finishes(shop, times, range(1, 401)) - times).mean(axis=1)
    script = Script(*((time, "p") for time in times))
    theirs = [logged(Scenario(shop, (), 2e4), script, seed).result.cycle_time for seed in range(60)]
    error = np.hypot(ours.std() / 20, np.std(theirs) / 60**0.5)
    assert abs(ours.mean() - np.mean(theirs)) < 4 * error
    assert error < 0.05 * ours.mean()


def test_a_lot_meets_the_same_luck_whenever_it_starts():
    shop = factory({"p": [step("a", "m", 20, cv=0.5), step("b", "m", 20, spread=10)]})
    sooner, later = (twin_finishes(shop, [time], range(1, 9)) - time for time in (0, 500))
    assert sooner == pytest.approx(later)
    assert len(set(sooner.ravel())) == 8


def test_scrap_beyond_the_planned_is_made_again():
    shop = factory({"p": [step("a", "m", 10, **{"yield": 0.5})]})
    finished = twin_finishes(shop, [0], range(1, 2001))
    assert finished.mean() == pytest.approx(20, rel=0.07)  # Two tries on average.


def test_pieces_are_scrapped_one_by_one_and_the_rest_go_on_faster():
    route = [step("a", "n", 5, **{"yield": 0.7}), step("b", "m", 10, time_per_piece=2)]
    shop = factory({"p": route}, unit="pieces")
    ours = twin_finishes(shop, [0], range(1, 2001), pieces=50, good=1)[:, 0]
    script = Script((0, "p", 1, 0, 50))
    theirs = [logged(Scenario(shop, (), 500), script, seed).completed[0][0] for seed in range(200)]
    # Each of 50 pieces gets to its 2 min with a chance of 0.7.
    for times in (ours, theirs):
        assert np.mean(times) == pytest.approx(5 + 10 + 2 * 35, rel=0.015)
        assert np.std(times) == pytest.approx(2 * (50 * 0.7 * 0.3) ** 0.5, rel=0.15)


def test_a_machine_meets_the_same_failures_when_another_station_grows():
    def finishes(machines):
        failing = {"name": "m", "mtbf": 50, "mttr": 20}
        route = [step("a", "n", 5), step("b", "m", 20)]
        shop = factory({"p": route}, {"name": "n", "machines": machines}, failing)
        return twin_finishes(shop, [0, 100], range(1, 2001))

    assert np.array_equal(finishes(1), finishes(3))
    # The first lot is through at 25 if the machine lasts that long, half its mean.
    assert (finishes(1)[:, 0] == 25).mean() == pytest.approx(np.exp(-0.5), abs=0.04)

"""The fab against exact results."""

from itertools import accumulate
from random import Random

import pytest
from pytest import approx

from lotgate_sim.fab.chance import expected_rest
from lotgate_sim.policies.timetable import UNIFORM
from lotgate_sim.scenario import Reality, Scenario
from lotgate_sim.simulation import simulate
from tests.sim.support import Script, factory, logged, paper, step


def poisson_run(definition, gap, lots=60_000):
    random = Random(7)
    arrivals = list(accumulate(random.expovariate(1 / gap) for _ in range(lots)))
    scenario = Scenario(definition, (), arrivals[-1], 1000)
    return simulate(scenario, Script(*((time, "p") for time in arrivals)), 1)


@pytest.mark.parametrize(
    ("keys", "variation"), [({}, 0), ({"spread": 6}, 1 / 3), ({"cv": 1.0}, 1)], ids=str
)
def test_one_machine_queues_as_pollaczek_and_khinchine_say(keys, variation):
    """M/D/1, M/U/1 and M/M/1 at a load of 0.6; `variation` is the squared coefficient."""
    result = poisson_run(factory({"p": [step(time=6, **keys)]}), gap=10)
    assert result.queued == approx(0.6**2 * (1 + variation) / (2 * 0.4), rel=0.07)
    assert result.utilisation == approx(0.6, abs=0.01)
    assert result.stations["m"].wait == approx(result.queued * 10, rel=0.015)


def test_two_machines_queue_as_erlang_says():
    result = poisson_run(factory({"p": [step(time=12, cv=1)]}, {"name": "m", "machines": 2}), 10)
    assert result.queued == approx(2 * 0.6**3 / (1 - 0.6**2), rel=0.09)


def test_the_papers_fab_obeys_little_and_its_availabilities():
    result = simulate(paper(500_000, 20_000), UNIFORM, 1)
    assert result.wip == approx(result.completed / 480_000 * result.cycle_time, rel=0.002)
    exact = {"w0": 0.9, "w1": 0.875, "w2": 0.9375, "w3": 0.9}
    assert {name: s.availability for name, s in result.stations.items()} == approx(exact, abs=0.013)
    assert result.stations["w0"].utilisation == approx(0.9, abs=0.01)
    assert result.queued == approx(2.442, rel=0.2)  # The paper's Figure 8.
    # Releases run two lots ahead of demand on average, so all other WIP is late.
    assert (result.backorders, result.finished_stock) == approx((result.wip - 2, 0))


def test_a_lot_resumes_after_repair_so_its_time_is_divided_by_availability():
    unsound = factory({"p": [step(time=100)]}, {"name": "m", "mtbf": 80, "mttr": 20})
    result = simulate(Scenario(unsound, (), 500_000), Script((0, "p", 5000)), 1)
    assert result.completed == approx(500_000 * 0.8 / 100, rel=0.015)
    assert result.utilisation == approx(1)


def test_failures_can_be_more_frequent_than_declared():
    result = simulate(paper(200_000, reality=Reality(failure_factor=2)), Script(), 1)
    assert result.stations["w0"].availability == approx(450 / 550, abs=0.015)


def test_policies_meet_the_same_failures_and_seeds_do_not():
    busy, idle = logged(paper(20_000), UNIFORM), logged(paper(20_000), Script())
    assert busy.failures == idle.failures != logged(paper(20_000), Script(), seed=2).failures
    assert len(busy.failures) > 100
    assert {back for *_, back in busy.failures} == {None}


@pytest.mark.parametrize(
    ("keys", "done", "rest"),
    [({"spread": 4}, 0, 10), ({"spread": 4}, 12, 1), ({"cv": 1}, 25, 10), ({"cv": 1}, 9999, 10)],
)
def test_the_expected_rest_of_a_random_time(keys, done, rest):
    """Uniform on 6 to 14 has 12 to 14 left to choose from; an exponential time has no memory."""
    definition = factory({"p": [step(**keys)]}).products[0].route[0]
    assert expected_rest(definition, done) == approx(rest)

"""What is learned where the factory file is wrong, and that a right file is left alone."""

from contextlib import closing
from random import Random

import numpy as np
import pytest
from pytest import approx

from lotgate.planning.inputs.corrections import corrected, corrections
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Correction
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.apply import apply
from lotgate.state.changes import Changes, encoded, replayed
from lotgate.state.events import (
    Event,
    LotCompleted,
    LotHeld,
    LotMoved,
    LotReleased,
    MachineDown,
    MachineUp,
    MaintenanceScheduled,
)
from lotgate.state.redefinition import under_definition
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint
from tests.planning.support import NOW, factory, order, plan_of, release_times, state_of, step

UPKEEP = {"maintenance": [{"every": 1000, "duration": 120}]}


def failing(machines=2, **keys):
    station = {"machines": machines, "mtbf": 900, "mttr": 100} | keys
    return factory({"p": [step("a", "m", 10)]}, {"m": station}, policy="adaptive")


def outage(machine, start, length):
    down, up = MachineDown("m", str(machine)), MachineUp("m", str(machine))
    return [Event(NOW + start, down), Event(NOW + start + length, up)]


def failures(mtbf, mttr, minutes=100_000, machines=2, seed=0):
    random, events = Random(seed), []
    for machine in range(machines):
        time = 0
        while (time := time + random.expovariate(1 / mtbf)) < minutes:
            events += outage(machine, time, length := random.expovariate(1 / mttr))
            time += length
    return events


def after(shop, events):
    return apply(shop, State(), sorted(events, key=lambda each: each.time))


def found(shop, events):
    return {each.key: each.observed for each in corrections(shop, after(shop, events), {})}


@pytest.mark.parametrize(
    ("mtbf", "mttr", "expected"),
    [(450, 100, {"mtbf": 450}), (900, 250, {"mttr": 250}), (2500, 40, {"mtbf": 2500, "mttr": 40})],
)
def test_failure_rates_and_repair_times_are_learned(mtbf, mttr, expected):
    assert found(failing(), failures(mtbf, mttr)) == approx(expected, rel=0.2)


@pytest.mark.parametrize("keys", [{}, UPKEEP])
def test_a_right_file_is_not_corrected(keys):
    assert not any(found(failing(**keys), failures(900, 100, seed=seed)) for seed in range(10))


def test_failures_still_under_repair_do_not_make_a_large_station_look_reliable():
    shop = failing(300)
    for seed in range(10):
        events = failures(900, 100, 400, 300, seed)
        for now in (50, 100, 200, 400):
            assert found(shop, [each for each in events if each.time < NOW + now]) == {}


def test_a_large_station_that_fails_less_than_declared_is_corrected_during_repairs():
    events = [each for each in failures(2700, 100, 3000, 300) if each.time < NOW + 3000]
    assert found(failing(300), events) == approx({"mtbf": 2700}, rel=0.1)


def test_nothing_is_learned_from_silence_or_when_learning_is_off():
    shop = failing()
    assert corrections(shop, state_of(shop, order("A", 1e6, 1), at=1e6), {}) == []
    assert found(shop.with_planning(learn=False), failures(450, 100)) == {}


def test_one_long_stop_of_a_whole_station_is_not_taken_for_the_rule():
    events = [each for machine in range(20) for each in outage(machine, 11_000, 30_000)]
    assert found(failing(20), failures(900, 100, 10_000, 20) + events[::2] + events[1::2]) == {}


def test_maintenance_reported_as_an_outage_is_no_failure():
    """The machine fails in the first half of every 1,000 minutes, and is serviced in the second."""
    random, events = Random(0), []
    for start in range(0, 200_000, 1000):
        events += outage(0, start, min(random.expovariate(1 / 100), 690))
        events += outage(0, start + 700, 121)
    assert found(failing(1), events)["mtbf"] < 500
    assert found(failing(1, **UPKEEP), events) == {}


@pytest.mark.parametrize("announced", [0, 10])
def test_announced_turns_of_recurring_maintenance_count_once(announced):
    station = {"maintenance": [{"every": 100, "duration": 20}]}
    shop = factory({"p": [step("a", "m", 10)]}, {"m": station}, policy="adaptive", horizon=1000)
    turns = [
        MaintenanceScheduled(str(n), "m", 1, NOW + 100 * n + 40, NOW + 100 * n + 60)
        for n in range(announced)
    ]
    plan = plan_of(shop, state_of(shop, order("A", 1000, 70), *turns))
    # An announced turn ends on time even if it waits for a run. Counted twice, 65 would be left.
    assert 78 < sum(plan.outlook.stations[0].available_machines[:100]) < 88
    assert release_times(plan)[0] > 50


def two_steps(**keys):
    route = [step("a", "m", 10, transport=5), step("b", "n", 10)]
    return factory({"p": route}, policy="adaptive", **keys)


def passages(first, second, between=lambda lot: [], lots=30):
    """Lots take these times at the two steps, each by itself."""
    events = []
    for number in range(lots):
        lot, start = f"L{number}", NOW + 100 * (number - lots)
        events += [
            Event(start, LotReleased(lot, "p")),
            Event(start + 7, LotMoved(lot, "p", "a", 10)),
            *(Event(start + 8, fact) for fact in between(lot)),
            Event(start + 12 + first, LotMoved(lot, "p", "b")),
            Event(start + 50, LotMoved(lot, "p", "b", 10)),
            Event(start + 50 + second, LotCompleted(lot, "p")),
        ]
    return events


def test_step_times_are_learned_from_moves_without_waits_or_transport():
    shop = two_steps()
    assert found(shop, passages(10, 10)) == {}
    for times, name in (((20, 10), "a"), ((10, 20), "b")):
        (each,) = corrections(shop, after(shop, passages(*times)), {})
        assert (each.step, each.declared, each.observed) == (name, 10, approx(19, abs=0.2))


@pytest.mark.parametrize(
    "between",
    [lambda lot: [LotHeld(lot)], lambda _: [MachineDown("m", "1"), MachineUp("m", "1")]],
    ids=["hold", "outage"],
)
def test_an_interrupted_run_teaches_no_time(between):
    assert "time" not in found(two_steps(), passages(20, 10, between))


@pytest.mark.parametrize("policy", ["adaptive", "pstpt"])
def test_dates_go_by_the_observed_time_and_nothing_is_rebuilt(policy, solver):
    shop = two_steps().with_planning(policy=policy)
    state = state_of(
        shop, order("old", 0, 30), order("A", 0, 3), after=after(shop, passages(10, 20))
    )
    with closing(Planner(shop, opener(solver))) as planner:
        plan, memory = planner.plan(state, Memory())
        again, _ = planner.plan(state, Memory.model_validate_json(memory.model_dump_json()))
    # 15 minutes to the second station, and then three lots of about 19, not of 10.
    assert plan.outlook.orders[1].lateness == approx(15 + 3 * 19.1, abs=1)
    assert (again.corrections, planner.warm.rebuilds) == (plan.corrections, {})


def test_more_failures_bring_earlier_releases():
    shop = failing().with_planning(horizon=2000)
    states = [after(shop, failures(mtbf, 100, 30_000)) for mtbf in (900, 200)]
    wanted = [state_of(shop, order("A", 32_000, 100), at=31_000, after=each) for each in states]
    as_declared, worse = (release_times(plan_of(shop, each))[0] for each in wanted)
    assert worse < as_declared - 100


def test_what_was_observed_is_stored_and_follows_the_definition():
    shop = two_steps()
    state = after(shop, passages(20, 20) + outage(0, 1, 5))
    assert replayed(State(), encoded(Changes(state))) == state
    shorter = factory({"p": [step("b", "n", 20)]})
    refitted = under_definition(shorter, state)
    assert (list(refitted.runs["p"]), refitted.outages) == (["b"], {})
    assert corrections(shorter, refitted, {}) == []


def test_a_buffer_is_larger_where_the_same_failure_data_are_only_estimated():
    shop = failing().with_planning(horizon=5000)
    state = after(shop, failures(450, 100, 20_000))
    state = state_of(shop, order("A", 21_000, 1, every=6.5), at=21_000, after=state)
    estimated = plan_of(shop, state)
    values = {each.key: each.observed for each in estimated.corrections}
    declared = plan_of(failing(**values).with_planning(horizon=5000), state)
    assert list(values) == ["mtbf"] and not declared.corrections
    assert estimated.buffers[0].time > 1.2 * declared.buffers[0].time


@pytest.mark.parametrize(
    "found",
    [Correction("mtbf", "m", "", "", 900, 450, 9), Correction("time", "m", "p", "a", 10, 15, 9)],
)
def test_a_corrected_blueprint_is_like_a_new_one_and_leaves_the_old_as_it_was(found):
    def tables(blueprint):
        return {k: v.tobytes() for k, v in vars(blueprint).items() if isinstance(v, np.ndarray)}

    declared = failing(**UPKEEP)
    old, observed = Blueprint(declared), corrected(declared, [found])
    assert tables(old.corrected(observed)) == tables(Blueprint(observed)) != tables(old)
    assert tables(old) == tables(Blueprint(declared))

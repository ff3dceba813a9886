"""The fab against a real service process."""

from collections import Counter
from dataclasses import replace

import pytest
from pytest import approx

from lotgate.client import Client
from lotgate.launch import local_service
from lotgate.tables.rows import DownRow, WipRow
from lotgate.v1.service_pb2 import ReportEventsRequest
from lotgate.wire.times import minutes_of
from lotgate_sim.paper.cases import CASES, choices
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.scenario import A_MONDAY, Reality, Scenario
from lotgate_sim.simulation import simulate
from tests.sim.support import (
    Log,
    Script,
    assembly_shop,
    factory,
    job_shop,
    logged,
    order,
    paper,
    step,
    times,
)


@pytest.fixture(scope="module")
def client():
    with local_service("highs") as service, Client(service.address) as client:
        yield client


class Recorder:
    """Passes calls on, and keeps what was sent and what the service believed after the last."""

    def __init__(self, client, log):
        self.client, self.log, self.calls, self.plans = client, log, [], []

    def __getattr__(self, name):
        return getattr(self.client, name)

    def report_events(self, factory, events, **options):
        self.calls.append(ReportEventsRequest(events=events).events)
        self.released_by_last_call = len(self.log.released)
        reply = self.client.report_events(factory, self.calls[-1], **options)
        if reply.HasField("plan"):
            self.plans.append(minutes_of(reply.plan.time) - A_MONDAY)
        return reply

    def get_state(self, factory):
        self.state = self.client.get_state(factory)
        return self.state

    def sent(self, kind):
        return [event for call in self.calls for event in call if event.HasField(kind)]


def served(client, scenario, **planning):
    log = Log()
    recorder = Recorder(client, log)
    log.result = simulate(scenario, ServicePolicy(recorder, planning), 1, log.watch)
    return recorder, log


@pytest.mark.parametrize(("until", "expected"), [(None, [30, 40, 50]), (40, [40, 50, 60])])
def test_the_fab_follows_a_plan_that_can_be_made_on_paper(client, until, expected):
    shop = factory({"p": [step()]}, planning={"period": 10, "horizon": 200})
    down = (DownRow("m", 1, None, A_MONDAY + until),) if until else ()
    _, log = served(client, Scenario(shop, (order("p", 60, 3),), 500, down=down), policy="pstpt")
    assert times(log.released) == expected
    assert client.list_factories() == []


@pytest.mark.parametrize("policy", ["pstpt", "lags"])
def test_the_same_seed_gives_the_same_result(client, policy):
    first, second = (served(client, paper(6000), policy=policy)[1].result for _ in range(2))
    assert first == second
    assert first.completed == approx(180, abs=15)
    assert first.solves > 3
    assert (first.rebuilds, first.stale_plans, first.solver) == (0, 0, "highs")


@pytest.mark.parametrize("announced", [True, False])
def test_only_long_failures_of_the_bottleneck_and_reviews_bring_calls(client, announced):
    scenario = choices(CASES[1], 12_000, 0)[0].scenario
    scenario = replace(scenario, reality=Reality(announce_repairs=announced))
    recorder, _ = served(client, scenario, policy="lags")
    failures = logged(paper(12_000, reality=Reality(True)), Script()).failures
    long = [time for time, station, _, back in failures if station == "w0" and back - time >= 230]
    # An unannounced failure is known to be long only once it has lasted.
    expected = [time + 230 * (not announced) for time in long]
    assert len(expected) >= 3
    for before, time in zip(recorder.plans, recorder.plans[1:], strict=False):
        assert time == approx(min([before + 2500, *(t for t in expected if t > before + 0.01)]))
    # A call brings no plan only if a failure that the service was watching has ended since.
    assert len(recorder.calls) - len(recorder.plans) <= (0 if announced else 5)
    told = {
        event.machine_down.HasField("expected_return") for event in recorder.sent("machine_down")
    }
    assert told == {announced}


@pytest.mark.parametrize(
    "reality",
    [
        Reality(),
        pytest.param(Reality(order_changes=0.3), marks=pytest.mark.slow),
        Reality(snapshot_every=600),
    ],
    ids=repr,
)
def test_service_and_fab_agree_on_an_assembly_shop_with_scrap(client, reality):
    scenario = assembly_shop(3600, reality=reality, dispatch="plan")
    recorder, log = served(client, scenario, policy="adaptive", review_interval=120)
    last_call = minutes_of(recorder.state.time) - A_MONDAY
    assert sum(recorder.state.released.values()) == recorder.released_by_last_call
    shipped = sum(lots for time, _, lots in log.shipments if time <= last_call + 0.001)
    assert sum(event.shipment.lots for event in recorder.sent("shipment")) == shipped > 50
    assert log.result.scrapped > 5
    assert log.result.backorders < 3
    if reality.snapshot_every:
        sent = [minutes_of(event.time) - A_MONDAY for event in recorder.sent("wip_snapshot")]
        assert sent == approx(range(0, 3601, 600))
    if reality.order_changes:
        dues = log.fab.warehouse.dues
        soon = [each.order for each in recorder.state.orders]
        assert all(each.lots == dues[int(each.id)].lots for each in soon)
        assert any(due.lots != due.row.lots for due in dues)


@pytest.mark.parametrize("reality", [Reality(), Reality(snapshot_every=600)], ids=repr)
def test_a_job_shop_with_scrap_ships_every_order_and_makes_little_more(client, reality):
    recorder, log = served(client, job_shop(4000, reality=reality), policy="adaptive")
    log.assert_every_piece_is_somewhere()
    assert sum(log.scrapped.values()) > 20
    assert (list(recorder.state.orders), list(recorder.state.lots)) == ([], [])
    assert +Counter(recorder.state.finished_stock) == +Counter(log.fab.warehouse.stock)
    assert sum(log.fab.warehouse.stock.values()) < 0.06 * sum(log.started.values())
    assert log.result.orders_on_time > 0.7
    assert log.result.stale_plans == 0


def test_stations_follow_the_plans_targets(client):
    """Both lots wait behind a third. FIFO would take the one that is due later."""
    shop = factory({name: [step(time=60)] for name in ("running", "later", "sooner")})
    wip = WipRow("a", "running", "s", 30), WipRow("b", "later", "s"), WipRow("c", "sooner", "s")
    demand = order("running", 30), order("later", 150), order("sooner", 90)
    scenario = Scenario(shop, demand, 200, wip=wip, dispatch="plan")
    _, log = served(client, scenario, policy="adaptive")
    assert log.completed == [(30, "running"), (90, "sooner"), (150, "later")]


def test_the_factory_is_deleted_when_a_run_is_interrupted(client):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(paper(1000), ServicePolicy(client, {"policy": "lags"}, interrupt), 1)
    assert client.list_factories() == []


def test_gurobi_meets_demand_repeatably_and_without_a_rebuild():
    with local_service("gurobi") as service, Client(service.address) as client:
        result, again = (served(client, paper(6000), policy="pstpt")[1].result for _ in range(2))
    assert result == again
    assert (result.solver, result.rebuilds) == ("gurobi", 0)
    assert result.completed == approx(180, abs=15)


def test_frequent_plans_do_not_slow_a_line_that_works_off_a_large_order(client):
    # The mill makes the day's 14 lots in 7 hours, if no plan leaves it waiting for a grid point.
    route = [step("cut", "saw", 20), step("mill", "mill", 60), step("coat", "paint", 30)]
    mill = {"name": "mill", "machines": 2, "mtbf": 1e6, "mttr": 180}
    planning = {"period": 60, "horizon": 2880, "review_interval": 85}
    line = factory({"p": route}, mill, planning=planning)
    scenario = Scenario(line, (order("p", 1440, 14, 1440),), 5 * 1440)
    result = simulate(scenario, ServicePolicy(client, {"policy": "adaptive"}), 1)
    assert result.backorders < 0.03  # With no head start of one run, it is over 0.04.

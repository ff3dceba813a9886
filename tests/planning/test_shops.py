"""Small shops with shifts, setups and ovens. Each plan is also replayed on the simulator's fab."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from benchmarks.certain_shops import Replay, state_of
from benchmarks.random_shops import RULES, random_shop
from lotgate.factory.files import load_factory
from lotgate.factory.units import DAY, to_moment
from lotgate.planning.analysis.explain import explain
from lotgate.planning.analysis.loads import loads
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.tables import read_demand, read_wip
from lotgate.tables.events import table_events
from lotgate.wire.events import events_of
from lotgate_sim.policies.gate import Start
from lotgate_sim.scenario import Scenario
from tests.planning.support import plan_of

SHOPS = Path(__file__).parent / "shops"
FT06 = Path(__file__).parents[3] / "shared" / "failures" / "ft06"
MONDAY = "2027-03-01 08:00"


@pytest.fixture(params=["highs", "auto"])
def solver(request):
    """`auto` is Gurobi for those of these models that its pip licence admits."""
    return request.param


def at(text):
    return to_moment(datetime.fromisoformat(text).replace(tzinfo=UTC))


class Shop:
    def __init__(self, name, solver, demand="demand", now=MONDAY, **planning):
        folder, self.now, self.solver = SHOPS / name, at(now), solver
        self.factory = load_factory(next(folder.glob("factory.*"))).with_planning(**planning)
        self.demand = read_demand(folder / f"{demand}.csv", self.factory, self.now)
        wip = folder / "wip.csv"
        lots = read_wip(wip, self.factory, self.now) if wip.exists() else None
        events = events_of(table_events(self.now, self.demand, lots), self.now)
        self.state = apply(self.factory, State(), events)
        self.plan = plan_of(self.factory, self.state, solver)
        self.times = [each.time for each in self.plan.releases for _ in range(each.lots)]
        self.late = [each for each in self.plan.outlook.orders if each.lateness]

    def replayed(self):
        """Asserts that the fab keeps the plan's dates, and returns whether all is on time."""
        scenario = Scenario(self.factory, tuple(self.demand), 40 * DAY, start=self.now)
        starts = [Start(scenario.elapsed(r.time), r.product, r.lots) for r in self.plan.releases]
        played = Replay(scenario, starts)
        dates = {each.order_id: each.ready - self.now for each in self.plan.outlook.orders}
        assert played.ready == pytest.approx(dates, abs=0.01)
        assert played.on_time == (not self.late)
        return played.on_time

    def explanation(self):
        return explain(self.factory, self.state, Memory(), opener(self.solver))


@pytest.mark.parametrize(
    ("name", "demand", "now", "lots", "latest_start"),
    [
        # The last check is on Wednesday morning, so grinding must end with Tuesday's late shift.
        ("two-shifts", "demand", MONDAY, 4, "2027-03-02 18:00"),
        # 160 h of milling and the last lot's check of 5 min.
        ("lights-out", "demand", MONDAY, 160, "2027-03-04 23:55"),
        # The first cut takes 1 h and the drilling 6 h, of which Monday morning has one.
        ("due-monday", "demand", "2027-03-05 08:00", 4, "2027-03-05 10:00"),
        ("big-order", "demand", MONDAY, 100, "2027-03-02 04:00"),
        ("setups", "tomorrow", MONDAY, 12, "2027-03-02 02:00"),
        ("oven", "three", MONDAY, 3, "2027-03-02 08:00"),
        # It waits four times its 8 h for the minimum.
        ("oven", "min", MONDAY, 3, "2027-03-01 16:00"),
        ("long-step", "demand", MONDAY, 2, "2027-03-02 13:00"),
        # 4 h of casting, 14 days and 45 s.
        ("cure", "demand", MONDAY, 8, "2027-03-03 11:59"),
        ("off-shift", "demand", "2026-03-02 06:00", 2, "2026-03-09 11:00"),
    ],
)
def test_work_starts_in_time_and_not_much_sooner(solver, name, demand, now, lots, latest_start):
    shop = Shop(name, solver, demand, now)
    assert len(shop.times) == lots
    assert at(latest_start) - 120 <= min(shop.times) <= at(latest_start)
    assert shop.replayed()
    for release in shop.plan.releases:
        first = shop.factory.station(shop.factory.product(release.product).route[0].station)
        if calendar := shop.factory.calendar_of(first):
            assert calendar.working(release.time, release.time + 0.5, shop.factory.zone)


def test_setups_count_as_load_and_are_named_as_the_cause(solver):
    shop = Shop("setups", solver)
    assert not shop.replayed()
    assert max(each.ready for each in shop.late) == shop.now + 14 * 60
    planner = Planner(shop.factory, opener(solver))
    assert loads(planner, shop.state)["load"] == {"press": pytest.approx(14 / 8)}
    planner.close()
    assert {late.causes[0].kind for late in shop.explanation().late_orders} == {"setups"}


def test_lots_for_one_load_are_released_together(solver):
    shop = Shop("oven", solver, "full")
    assert shop.times == [at("2027-03-03 00:00")] * 10
    assert shop.replayed()


def test_the_wait_for_a_batchs_minimum_is_named(solver):
    (note,) = Shop("oven", solver, "min").plan.notes
    assert "waits 32 h at oven for its minimum of 5" in note
    (late,) = Shop("oven", solver, "min", now="2027-03-02 12:00").explanation().late_orders
    assert (late.causes[0].kind, late.causes[0].gain) == ("batches", 20 * 60)


def test_loads_that_cannot_mix_are_named(solver):
    found = Shop("oven", solver, "three", now="2027-03-03 00:00").explanation()
    assert max((late.causes[0].gain, late.causes[0].kind) for late in found.late_orders) == (
        16 * 60,
        "batches",
    )


def test_shifts_are_named_and_the_bound_allows_for_them(solver):
    # A lot cut from 15:00 on Friday is drilled on Monday from 08:00 to 09:30.
    (late,) = Shop("due-monday", solver, now="2027-03-05 15:00").explanation().late_orders
    assert late.causes[0].kind == "shifts"
    assert "no sooner than Mon 2027-03-08 09:30" in late.causes[-1].text + late.causes[-2].text


def test_every_assembly_has_its_components_and_the_yield_is_covered(solver):
    plan = Shop("components", solver).plan
    pulp = sorted(r.time for r in plan.releases if r.product == "pulp" for _ in range(r.lots))
    chips = sorted(r.time for r in plan.releases if r.product == "chips" for _ in range(r.lots))
    assert (len(pulp), len(chips)) == (6, 3)  # 3 lots yield 2.4, and 2 only 1.6.
    peeled = []
    for time in pulp:
        peeled.append(max([time, *peeled]) + 30)
    assert all(start >= ready - 1e-4 for start, ready in zip(chips, peeled[1::2], strict=True))


def test_a_held_lot_is_replaced_only_if_the_factory_says_so(solver):
    waiting = Shop("held-lot", solver)
    assert (waiting.times, waiting.late[0].ready) == ([], None)
    assert "A new lot started now would be on time" in waiting.plan.notes[0]
    replaced = Shop("held-lot", solver, replace_held_lots=True)
    assert (replaced.times, replaced.late, replaced.plan.notes) == ([replaced.now + 360], [], [])


@pytest.mark.parametrize("period", ["1 d", "4 d"])
def test_an_overdue_order_starts_now(solver, period):
    shop = Shop("overdue", solver, now="2026-12-21 06:00", period=period)
    assert (shop.times, shop.late[0].ready) == ([shop.now], shop.now + 120)


@pytest.mark.skipif(not FT06.exists(), reason="Fisher and Thompson's instance is not ours to ship")
def test_a_classic_job_shop_ends_within_a_fifth_of_its_optimum(solver):
    shop = Shop(FT06, solver)
    shop.replayed()
    assert max(each.ready for each in shop.plan.outlook.orders) - shop.now <= 1.2 * 55
    # No job takes over 47 min, so none is due too soon.
    causes = [cause for late in shop.explanation().late_orders for cause in late.causes]
    assert "lead_time" not in {cause.kind for cause in causes}


def test_a_plan_that_is_late_is_mended_before_it_falls_back_on_starting_all_at_once(solver):
    """All at once is a little late in this shop. Made on time and taken whole, it costs 36,853."""
    shop = random_shop(11, RULES)
    plan = plan_of(shop.factory, state_of(shop), solver)
    assert not any(each.lateness for each in plan.outlook.orders)
    assert plan.outlook.cost < 36_000

import itertools
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from lotgate.factory import examples, parse_factory
from lotgate.factory.files import load_factory
from lotgate.v1 import events_pb2 as pb
from lotgate.v1 import service_pb2 as api
from lotgate.wire.times import duration
from tests.server.support import (
    ALWAYS,
    IF_DUE,
    at,
    down,
    event,
    eventually,
    metric,
    one_machine,
    order,
    refused,
    release,
    starts,
    tick,
)


def test_plans_that_can_be_made_on_paper(shop):
    assert starts(shop.plan_after(tick(0))) == []
    assert starts(shop.plan_after(order(0, 60, 3))) == [30, 40, 50]
    assert starts(shop.plan_after(down(0, until=40))) == [40, 50, 60]
    assert not shop.state().rebuilds


def test_there_is_no_plan_before_the_first_event(shop):
    with refused("FAILED_PRECONDITION", "NO_PLAN", match="first event"):
        shop.plan()


def test_only_the_full_view_has_the_outlook(shop):
    basic = shop.report(order(0, 60, 3), wait=ALWAYS, view=api.PLAN_VIEW_BASIC).plan
    full = shop.plan()
    assert [(each.order_id, each.ready) for each in full.outlook.orders] == [("A", at(60))]
    full.ClearField("outlook")
    assert full == basic


def test_a_plan_leaves_out_the_releases_made_since(shop):
    first = shop.plan_after(order(0, 60, 3))
    shop.report(release(30, "a"))
    assert (shop.plan().version, starts(shop.plan())) == (first.version, [40, 50])
    shop.report(*(release(31, lot) for lot in "bcd"))
    assert starts(shop.plan()) == []


def test_a_plan_is_due_after_a_major_event_or_the_review_interval(new_shop):
    shop = new_shop(review_interval=50, major_downtime=20)
    first = shop.report(order(0, 150, 3), wait=IF_DUE)
    assert (first.plan.version, first.next_plan_time) == (1, at(50))
    for minor in (tick(10), release(20, "a"), down(30, until=35)):
        assert not shop.report(minor, wait=IF_DUE).HasField("plan")
    review = shop.report(tick(50), wait=IF_DUE)
    assert (review.plan.version, review.plan.time, review.next_plan_time) == (2, at(50), at(100))
    assert shop.report(down(60, until=90), wait=IF_DUE).plan.version == 3
    assert shop.plan_after().version == 3  # It covers the state already.


def test_on_the_wall_clock_reviews_come_by_themselves(new_shop, client):
    shop = new_shop(clock="wall", review_interval="100 ms")
    plans = list(itertools.islice(client.watch_plans(shop.name), 3))
    assert plans[0].version < plans[1].version < plans[2].version
    assert {plan.revision for plan in plans} == {0}


def test_events_during_a_solve_are_answered_and_folded_into_one_more(shop, faults):
    shop.plan_after(tick(0))
    with faults.holding(shop.name) as solving:
        shop.report(order(0, 60, 1, "first"))
        solving()
        for number in range(5):
            shop.report(order(0, 150, 1, f"later-{number}"))
        assert (shop.state().revision, shop.plan().version) == (7, 1)
    plan = shop.plan_after()
    assert (plan.version, plan.revision, len(starts(plan))) == (3, 7, 6)


def test_a_slow_factory_delays_no_other_even_in_its_own_process(new_shop, faults):
    slow, *others = [new_shop() for _ in range(4)]  # The service has two workers.
    with faults.holding(slow.name) as solving:
        slow.report(tick(0))
        solving()
        for other in others:
            assert starts(other.plan_after(order(0, 60, 3))) == [30, 40, 50]


def test_watchers_resume_after_a_version_and_learn_of_a_deletion(shop, client):
    shop.plan_after(tick(0))
    from_latest, resumed = (
        client.watch_plans(shop.name),
        client.watch_plans(shop.name, after_version=1),
    )
    assert next(from_latest).version == 1
    shop.plan_after(order(0, 60, 3))
    assert next(from_latest).version == next(resumed).version == 2
    client.delete_factory(shop.name)
    with refused("NOT_FOUND"):
        next(resumed)


def test_a_watcher_ahead_of_the_service_begins_again(shop, client):
    shop.plan_after(tick(0))
    assert next(client.watch_plans(shop.name, after_version=99)).version == 1


def test_a_watcher_that_does_not_read_delays_nobody_and_skips_plans(service, shop, client):
    wanted = [
        {"id": f"{n:0120}", "product": "plank", "due": at(60), "lots": 1} for n in range(2000)
    ]
    shop.plan_after(event(0, demand_update={"orders": wanted}))
    asleep = client.watch_plans(shop.name)
    next(asleep)
    for _ in range(60):  # 18 MB of plans, which is more than any buffer on the way.
        last = shop.report(tick(0), wait=ALWAYS, view=api.PLAN_VIEW_BASIC).plan.version
    skipped_to = [plan.version for plan in itertools.takewhile(lambda p: p.version < last, asleep)]
    assert len(skipped_to) < 50
    asleep.close()
    eventually(lambda: metric(service, "lotgate_watchers") == 0)


def test_deleting_a_factory_ends_the_wait_for_its_plan(shop, client, faults):
    with faults.holding(shop.name) as solving, ThreadPoolExecutor() as threads:
        waiting = threads.submit(shop.plan_after, tick(0))
        solving()
        client.delete_factory(shop.name)
        with refused("NOT_FOUND"):
            waiting.result()


@pytest.mark.parametrize("policy", ["pstpt", "adaptive"])
def test_the_same_events_bring_the_same_plans(new_shop, client, policy):
    factory = load_factory(examples.path("paper.toml")).with_planning(clock="events", policy=policy)

    def play():
        shop, chance = new_shop(factory), random.Random(1)
        wanted = pb.Order(id="A", product="i1", due=at(600), lots=1, every=duration(60))
        plans = [shop.plan_after(event(0, demand_update={"orders": [wanted]}))]
        for minute in range(20, 120, 20):
            back = at(minute + chance.uniform(10, 400))
            failure = {"station": "w0", "machine": chance.choice("ab"), "expected_return": back}
            plans.append(shop.plan_after(event(minute, machine_down=failure)))
        client.delete_factory(shop.name)
        return [(plan.version, list(plan.releases), plan.solve.objective) for plan in plans]

    assert play() == play()


def test_pieces_that_were_started_are_left_out_of_their_own_orders_release(new_shop):
    keys = one_machine(policy="adaptive", horizon=600).model_dump(exclude_unset=True)
    shop = new_shop(parse_factory(keys | {"unit": "pieces"}))

    def left_after(lot, order_id, pieces):
        fact = {"lot": lot, "product": "plank", "order": order_id, "pieces": pieces}
        shop.report(event(1, lot_released=fact))
        return [(each.order_id, each.pieces) for each in shop.plan().releases]

    shop.plan_after(order(0, 200, 30, "A"), order(0, 400, 50, "B"))
    assert left_after("x", "B", 20) == [("A", 30), ("B", 30)]
    assert left_after("y", "", 10) == [("A", 20), ("B", 30)]
    assert left_after("z", "B", 35) == [("A", 20)]

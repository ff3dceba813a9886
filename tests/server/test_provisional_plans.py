"""On the wall clock, an event's plan does not wait for a long play."""

import time
from pathlib import Path
from uuid import uuid4

import pytest

from lotgate.client import Client
from lotgate.factory import parse_factory
from lotgate.launch import local_service
from lotgate.server.storage.backup import back_up
from lotgate.v1 import events_pb2 as pb
from lotgate.v1.service_pb2 import PLAN_VIEW_BASIC
from lotgate.wire.times import duration, minutes_of, timestamp
from tests.server.support import ALWAYS, IF_DUE, Shop, event

BASIC = {"wait": IF_DUE, "view": PLAN_VIEW_BASIC}


def fab():
    """One play of it takes over 300,000 events."""
    route = [{"step": str(n), "station": f"m{n % 7}", "time": 2, "cv": 0.3} for n in range(200)]
    return parse_factory(
        {
            "name": f"fab-{uuid4().hex[:8]}",
            "planning": {"period": 200, "horizon": 4000},
            "stations": [{"name": f"m{n}", "machines": 30} for n in range(7)],
            "products": [{"name": "p", "route": route}],
        }
    )


def ordered(name, minutes, lots=1, **keys):
    order = pb.Order(
        id=name, product="p", due=timestamp(time.time() / 60 + minutes), lots=lots, **keys
    )
    return pb.Event(
        id=uuid4().hex, time=timestamp(time.time() / 60), demand_update={"orders": [order]}
    )


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return str(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="module")
def shop(data):
    """Shared, since its first plan takes seconds. Each test leaves no mending under way."""
    with local_service("highs", "--data", data) as service, Client(service.address) as client:
        shop = Shop(client, client.create_factory(fab()))
        first = shop.report(ordered("steady", 1500, every=duration(6)), **BASIC).plan
        assert first.releases and not first.provisional  # There was no mending to go by.
        yield shop


def lots_for(plan, order):
    return sum(each.lots for each in plan.releases if each.order_id == order)


def dated(plan):
    return {each.order_id for each in plan.outlook.orders if each.HasField("ready")}


def test_news_gets_a_plan_at_once_and_then_the_mended_one(shop):
    before = shop.plan()
    quick = shop.report(ordered("rush", 2000, 5), **BASIC).plan
    assert quick.provisional and minutes_of(quick.forecast_age) > 0
    assert (quick.version, quick.revision) == (before.version + 1, before.revision + 1)
    assert lots_for(quick, "rush") == 5

    shop.report(event(None, lot_released={"lot": "x", "product": "p", "order": "rush"}))
    mended = next(shop.client.watch_plans(shop.name, after_version=quick.version))
    assert not mended.provisional and not minutes_of(mended.forecast_age)
    assert (mended.version, mended.revision) == (quick.version + 1, quick.revision)
    assert lots_for(mended, "rush") == 4 and "rush" in dated(mended)


def test_a_caller_who_asks_for_a_new_orders_date_gets_it(shop):
    plan = shop.report(ordered("asked", 2000), wait=IF_DUE).plan
    assert "asked" in dated(plan) and not plan.provisional


def test_events_during_a_mending_are_answered_and_all_get_mended(shop):
    names = [f"o{n}" for n in range(4)]
    for name in names:
        reply = shop.report(ordered(name, 2000), **BASIC)
        assert reply.plan.provisional and reply.plan.revision == reply.revision
        assert lots_for(reply.plan, name) == 1
    last = shop.report(wait=ALWAYS).plan
    assert (last.provisional, last.revision) == (False, reply.revision)
    assert set(names) <= dated(last)


def test_a_store_that_holds_a_provisional_plan_gets_the_mended_one(shop, data, tmp_path):
    shop.report(ordered("stored", 2000), **BASIC)
    back_up(Path(data), tmp_path)
    shop.report(wait=ALWAYS)
    with local_service("highs", "--data", str(tmp_path)) as service, Client(service.address) as c:
        plan = Shop(c, shop.factory).report(wait=ALWAYS).plan
    assert "stored" in dated(plan) and not plan.provisional


def test_the_events_clock_has_only_finished_plans(shop):
    shop.client.update_factory(shop.factory.with_planning(clock="events"))
    shop.report(wait=ALWAYS)
    plan = shop.report(ordered("repeatable", 2000), **BASIC).plan
    assert (plan.provisional, minutes_of(plan.forecast_age)) == (False, 0)

"""Situations that other planners have got wrong, played over the wire."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from lotgate.factory import parse_factory
from lotgate.factory.units import to_moment
from lotgate.v1 import events_pb2 as pb
from lotgate.wire.times import duration, minutes_of, timestamp
from tests.server.support import (
    down,
    event,
    fetch,
    metric,
    one_machine,
    order,
    release,
    snapshot,
    starts,
    tick,
)


def test_a_lot_past_its_expected_finish_is_not_replaced(shop):
    running = {"lot": "a", "product": "plank", "step": "cut", "remaining": duration(10)}
    shop.report(order(0, 60, 1), event(0, lot_moved=running))
    assert starts(shop.plan_after(tick(500))) == []


def test_an_unchanged_state_gets_the_same_plan(shop):
    first = shop.plan_after(order(0, 60, 3), down(0, until=40))
    second = shop.plan_after(tick(0))
    assert second.version == first.version + 1
    assert (second.releases, second.outlook) == (first.releases, first.outlook)


def test_two_orders_for_one_product_and_date_both_count(shop):
    assert starts(shop.plan_after(order(0, 60, 1, "A"), order(0, 60, 2, "B"))) == [30, 40, 50]


def test_what_has_shipped_is_not_planned(new_shop):
    shipment = event(0, shipment={"order_id": "A", "lots": 10})
    plan = new_shop(horizon=600).plan_after(snapshot(0, stock=10), order(0, 500, 50), shipment)
    assert len(starts(plan)) == 40


def test_a_scrap_reported_again_gets_one_replacement(shop):
    scrap = event(5, lot_scrapped={"lot": "a"})
    shop.report(order(0, 60, 2), release(0, "a"), release(0, "b"), scrap)
    under_another_id = event(6, lot_scrapped={"lot": "a"})
    assert len(starts(shop.plan_after(scrap, under_another_id))) == 1


def test_a_step_that_takes_no_time_takes_no_machine(new_shop):
    route = [{"step": s, "station": "saw", "time": t} for s, t in (("log", 0), ("cut", 10))]
    shop = new_shop(one_machine(route=route))
    assert starts(shop.plan_after(order(0, 60, 3))) == [30, 40, 50]


def test_shifts_follow_the_factorys_zone_into_daylight_saving_time(new_shop):
    """The shift of 23:00 to 24:00 on the day that the clocks go forward has room for six lots."""
    keys = one_machine(horizon=1800).model_dump(exclude_unset=True)
    keys["stations"] = [{"name": "saw", "calendar": "late"}]
    keys["calendars"] = [{"name": "late", "shifts": [{"start": "23:00", "end": "24:00"}]}]
    shop = new_shop(parse_factory(keys | {"timezone": "Europe/Berlin"}))

    def local(day, hour):
        return to_moment(datetime(2027, 3, day, hour, tzinfo=ZoneInfo("Europe/Berlin")))

    wanted = pb.Order(id="A", product="plank", due=timestamp(local(29, 0)), lots=6)
    plan = shop.plan_after(
        pb.Event(time=timestamp(local(28, 0)), demand_update={"orders": [wanted]})
    )
    times = [minutes_of(each.time) for each in plan.releases for _ in range(each.lots)]
    assert len(times) == 6
    # A release may come up to a period ahead of the lot's start. A wrong zone is off by six.
    assert local(28, 23) - 10 <= min(times) <= max(times) < local(29, 0)


def test_an_order_that_has_repeated_since_1970_breaks_no_plan_and_no_metric(service, shop):
    wanted = pb.Order(id="A", product="plank", due=timestamp(0), lots=100, every=duration(1))
    plan = shop.plan_after(event(0, demand_update={"orders": [wanted]}))
    assert (plan.stale, plan.outlook.orders[0].lots) == (False, 2**31 - 1)
    assert metric(service, "lotgate_backorder_lots", factory=shop.name) > 2**31
    assert fetch(service.ops_address, f"/page.json?factory={shop.name}")[0] == 200


@pytest.mark.parametrize("policy", ["pstpt", "adaptive"])
def test_a_clock_that_is_set_back_by_years_gets_a_plan_from_then(client, new_shop, policy):
    shop = new_shop(clock="wall", policy=policy, frozen_window=20)
    wanted = pb.Order(id="B", product="plank", due=timestamp(time.time() / 60 + 99), lots=1)
    shop.plan_after(event(0, demand_update={"orders": [wanted]}))
    client.update_factory(shop.factory.with_planning(clock="events"))
    cancelled = event(1, demand_update={"cancelled_order_ids": ["B"]})
    assert starts(shop.plan_after(cancelled, order(1, 61, 3))) == [31, 41, 51]


def test_time_may_begin_at_the_first_moment_of_1970(shop):
    wanted = pb.Order(id="A", product="plank", due=timestamp(60), lots=4)
    facts = (
        {"demand_update": {"orders": [wanted]}},
        {"lot_completed": {"lot": "a", "product": "plank"}},
    )
    plan = shop.plan_after(*(pb.Event(time=timestamp(0), **each) for each in facts))
    assert [minutes_of(each.time) for each in plan.releases] == [30, 40, 50]
    assert shop.state().HasField("time")
    assert shop.report(tick(None)).revision == 3


def test_the_years_9999_and_1_stand_for_no_time(shop):
    last, first = {"seconds": 253_402_214_400}, {"seconds": -62_135_596_800}
    repeating = order(0, 60, 1, every=duration(100), until=last, not_before=first)
    held = event(0, lot_held={"lot": "a", "until": last})
    stopped = event(0, machine_down={"station": "saw", "machine": "m", "expected_return": last})
    assert not shop.plan_after(repeating, release(0, "a"), held, stopped).stale
    state = shop.state()
    (known,), (lot,) = state.orders, state.lots
    assert not (known.order.HasField("until") or known.order.HasField("not_before"))
    assert (lot.held, lot.HasField("held_until")) == (True, False)

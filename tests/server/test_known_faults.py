"""Situations that other planners have got wrong, played over the wire."""

from datetime import datetime
from zoneinfo import ZoneInfo

from lotgate.factory import parse_factory
from lotgate.factory.units import to_moment
from lotgate.v1 import events_pb2 as pb
from lotgate.wire.times import duration, minutes_of, timestamp
from tests.server.support import down, event, one_machine, order, release, snapshot, starts, tick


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

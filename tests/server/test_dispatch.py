"""Dispatch lists, and what the service learns of the floor."""

import pytest

from lotgate.factory import parse_factory
from lotgate.v1 import events_pb2 as pb
from lotgate.wire.times import minutes_of
from tests.server.support import START, at, down, event, metric, order, refused

STEPS = {
    "red": {"setup": "red", "setup_time": 1},
    "blue": {"setup": "blue", "setup_time": 1},
    "tile": {"batch": {"max": 2, "groups": ["clay"]}},
    "pot": {"batch": {"max": 2, "groups": ["clay"]}},
}


@pytest.fixture
def works(new_shop):
    """Each product has one step of 10 min on one machine."""
    products = [
        {"name": name, "route": [{"step": "do", "station": "m", "time": 10} | keys]}
        for name, keys in STEPS.items()
    ]
    planning = {"period": 10, "horizon": 600, "clock": "events", "dispatch": "plan"}
    keys = {"name": "works", "planning": planning, "stations": [{"name": "m"}]}
    return new_shop(parse_factory(keys | {"products": products}))


def begin(shop, lots, **dues):
    """A lot's id begins with its product, and `dues` gives each product's due times."""
    floor = [
        pb.Lot(id=name, product=name.partition("-")[0], step="do", **{"since": at(place)} | keys)
        for place, (name, keys) in enumerate(lots.items(), -len(lots))
    ]
    orders = [
        pb.Order(id=f"{product}{due}", product=product, due=at(due), lots=1)
        for product, times in dues.items()
        for due in times
    ]
    demand = event(0, demand_update={"orders": orders})
    return shop.plan_after(event(0, wip_snapshot={"lots": floor}), demand)


def listed(shop, **options):
    return shop.client.get_dispatch_list(shop.name, "m", **options)


def names(found):
    return [each.lot for each in found.lots]


def test_the_step_furthest_behind_goes_first_unless_a_setup_outweighs_that(works):
    begin(works, {"red-1": {}, "red-2": {}, "blue-1": {}}, red=[150, 500], blue=[100])
    found = listed(works)
    assert [(x.lot, x.setup) for x in found.lots] == [
        ("blue-1", "blue"),
        ("red-1", "red"),
        ("red-2", ""),
    ]
    targets = [minutes_of(each.target) - START for each in found.lots]
    assert targets == pytest.approx([90, 140, 490], abs=15)
    # A minute of setup counts as 100 behind: more than the first red lot's slack, not the second's.
    assert names(listed(works, setup="red")) == ["red-1", "blue-1", "red-2"]
    assert (names(one := listed(works, limit=1)), one.waiting) == (["blue-1"], 3)


def test_hot_lots_lead_and_held_running_or_unwanted_ones_do_not(works):
    lots = {"pot-1": {}, "red-held": {"held": True}, "red-on": {"remaining": {"seconds": 60}}}
    begin(works, lots | {"red-1": {}, "blue-hot": {"priority": 1}}, red=[50, 60, 70], blue=[500])
    found = listed(works)
    assert names(found) == ["blue-hot", "red-1", "pot-1"]
    assert not found.lots[2].HasField("target")


def test_a_batch_is_filled_from_the_lots_that_may_share_it(works):
    lots = {"pot-1": {}, "pot-2": {}, "red-1": {}, "tile-1": {}}
    begin(works, lots, tile=[50], red=[100], pot=[400, 410])
    assert [(each.lot, each.joins_batch) for each in listed(works).lots] == [
        ("tile-1", False),
        ("pot-1", True),
        ("red-1", False),
        ("pot-2", False),
    ]


def test_the_list_follows_moves_and_shipments_with_no_new_plan(works):
    plan = begin(works, {"red-1": {}, "red-2": {}, "blue-1": {}}, red=[20, 500], blue=[100])
    assert names(listed(works)) == ["red-1", "blue-1", "red-2"]
    done = event(1, lot_completed={"lot": "red-1", "product": "red"})
    revision = works.report(done, event(1, shipment={"order_id": "red20", "lots": 1})).revision
    found = listed(works)
    assert names(found) == ["blue-1", "red-2"]
    assert (found.plan_version, found.revision) == (plan.version, revision)


def test_bad_requests_are_refused(works):
    with refused("FAILED_PRECONDITION", "NO_PLAN"):
        listed(works)
    begin(works, {}, red=[100])
    assert names(listed(works)) == []
    with refused("INVALID_ARGUMENT", field="station", match="unknown station 'n'"):
        works.client.get_dispatch_list(works.name, "n")
    with refused("INVALID_ARGUMENT", field="setup", match="did you mean 'red'"):
        listed(works, setup="redd")
    with refused("INVALID_ARGUMENT", field="limit"):
        listed(works, limit=-1)


def test_failures_that_the_file_lacks_show_in_the_plan_and_a_metric(service, shop):
    up = {"station": "saw", "machine": "m1"}
    outages = [x for t in range(0, 1000, 100) for x in (down(t), event(t + 20, machine_up=up))]
    plan = shop.plan_after(*outages, order(1000, 1100, 1))
    found = {each.key: minutes_of(each.observed) for each in plan.corrections}
    assert found == pytest.approx({"mtbf": 80, "mttr": 20}, rel=0.02)
    name = "lotgate_observed_over_declared_ratio"
    assert metric(service, name, factory=shop.name, key="mttr", station="saw") == float("inf")


def test_a_list_follows_single_events_as_it_would_a_snapshot(works):
    begin(works, {"red-1": {}, "red-2": {}, "red-3": {}, "red-4": {}}, red=[100, 200, 300, 400])
    assert names(listed(works)) == ["red-1", "red-2", "red-3", "red-4"]
    started = {"lot": "red-1", "product": "red", "step": "do", "remaining": {"seconds": 60}}
    works.report(event(0, lot_moved=started), event(0, lot_scrapped={"lot": "red-3"}))
    works.report(event(0, lot_released={"lot": "red-5", "product": "red"}))
    found = listed(works)
    assert names(found) == ["red-2", "red-4", "red-5"]
    targets = [minutes_of(each.target) - START for each in found.lots]
    assert targets == pytest.approx([190, 290, 390], abs=15)

import pytest

from lotgate.server.storage.ledger import wall_time
from lotgate.v1 import events_pb2 as pb
from lotgate.wire.times import duration, minutes_of, timestamp
from tests.server.support import (
    IF_DUE,
    at,
    down,
    event,
    order,
    refused,
    release,
    snapshot,
    starts,
    tick,
)


def test_every_kind_of_event_reaches_the_state(shop):
    def lot(name, **rest):
        return {"lot": name, "product": "plank", **rest}

    def maintenance(name):
        return {"id": name, "station": "saw", "machines": 1, "start": at(50), "end": at(70)}

    shop.report(
        snapshot(0, "a", "b", "c", "d", stock=1),
        order(0, 60, 5, every=duration(100), until=at(500), priority=2),
        release(1, "e"),
        event(2, lot_moved=lot("a", step="cut", remaining=duration(4), machine="m1")),
        event(2, lot_held={"lot": "b", "until": at(30)}),
        event(2, lot_held={"lot": "e"}),
        event(3, lot_freed={"lot": "e"}),
        event(3, lot_scrapped={"lot": "c"}),
        event(3, lot_completed=lot("d")),
        event(4, shipment={"order_id": "A", "lots": 1}),
        down(4, machine="m0"),
        event(5, machine_up={"station": "saw", "machine": "m0"}),
        down(5, until=20),
        event(6, maintenance_scheduled=maintenance("kept")),
        event(6, maintenance_scheduled=maintenance("withdrawn")),
        event(7, maintenance_cancelled={"id": "withdrawn"}),
        tick(8),
    )
    state = shop.state()
    place = {"product": "plank", "step": "cut"}
    assert list(state.lots) == [
        pb.Lot(id="a", **place, remaining=duration(4), machine="m1"),
        pb.Lot(id="b", **place, held=True, held_until=at(30)),
        pb.Lot(id="e", **place),
    ]
    wanted = order(0, 60, 5, every=duration(100), until=at(500), priority=2).demand_update.orders[0]
    assert [(each.order, each.shipped) for each in state.orders] == [(wanted, 1)]
    assert list(state.machines_down) == [down(5, until=20).machine_down]
    assert list(state.maintenance) == [pb.MaintenanceScheduled(**maintenance("kept"))]
    assert (state.revision, state.time, state.wip_time) == (17, at(8), at(2))
    assert (dict(state.finished_stock), dict(state.released)) == ({"plank": 1}, {"plank": 5})


def test_a_request_sent_twice_has_one_effect(shop):
    shipment = event(1, shipment={"order_id": "A", "lots": 2})
    batch = (snapshot(0, stock=2), order(0, 60, 5), shipment)
    first = shop.report(*batch, wait=IF_DUE)
    again = shop.report(*batch, shipment, wait=IF_DUE)
    assert not first.repeated_event_ids
    assert list(again.repeated_event_ids) == [each.id for each in (*batch, shipment)]
    assert (again.revision, again.plan) == (first.revision, first.plan)
    assert shop.state().orders[0].shipped == 2


def test_an_id_with_other_content_is_refused(shop):
    shop.report(event(0, "same", clock_advanced={}))
    with refused("ALREADY_EXISTS", "EVENT_ID_REUSED", "events[1].id"):
        shop.report(release(1, "a"), event(2, "same", clock_advanced={}))
    with refused("ALREADY_EXISTS", "EVENT_ID_REUSED", "events[1].id"):
        shop.report(event(1, "twin", clock_advanced={}), event(2, "twin", clock_advanced={}))
    assert shop.state().revision == 1


BAD_EVENTS = {
    "kind": event(1),
    "id": event(1, "x" * 200, clock_advanced={}),
    "time": pb.Event(id="ms", time={"seconds": 1_700_000_000_000}, clock_advanced={}),
    "machine_down.station": event(1, machine_down={"station": "lathe", "machine": "m"}),
    "machine_down.machine": down(1, machine="one too many"),
    "lot_released.product": event(1, lot_released={"lot": "x", "product": "beam"}),
    "lot_moved.step": event(1, lot_moved={"lot": "x", "product": "plank", "step": "sand"}),
    "lot_moved.remaining": event(
        1, lot_moved={"lot": "x", "product": "plank", "step": "cut", "remaining": duration(-1)}
    ),
    "demand_update.orders[0].lots": order(1, 60, -3, "B"),
    "demand_update.orders[0].due": event(
        1, demand_update={"orders": [{"id": "B", "product": "plank", "lots": 1}]}
    ),
    "shipment.lots": event(1, shipment={"order_id": "A", "lots": 2**31 - 1}),
    "wip_snapshot.lots[1].id": snapshot(1, "x", "x"),
}


@pytest.mark.parametrize("field", BAD_EVENTS)
def test_a_bad_event_is_named_and_its_whole_batch_refused(shop, field):
    repeat, good = order(0, 60, 3), release(1, "good")
    shop.plan_after(repeat, down(0))
    before = shop.state()
    with refused("INVALID_ARGUMENT", "INVALID_INPUT", f"events[2].{field}"):
        shop.report(repeat, good, BAD_EVENTS[field])
    assert shop.state() == before
    assert not shop.report(good).repeated_event_ids


def test_on_the_events_clock_only_the_first_event_needs_a_time(shop):
    with refused("INVALID_ARGUMENT", field="events[0].time"):
        shop.report(tick(None))
    assert not shop.state().HasField("time")
    shop.report(tick(7), snapshot(None))
    assert shop.state().wip_time == at(7)


def test_on_the_wall_clock_an_event_cannot_come_from_the_future(new_shop):
    shop = new_shop(clock="wall")
    before = wall_time()
    shop.report(snapshot(None))
    assert before - 0.001 <= minutes_of(shop.state().wip_time) <= wall_time() + 0.001
    ahead = pb.Event(id="wrong zone", time=timestamp(before + 60), clock_advanced={})
    with refused("INVALID_ARGUMENT", field="events[1].time", match="time zone"):
        shop.report(tick(None), ahead)


@pytest.mark.parametrize("with_snapshots", [False, True])
def test_following_every_plan_releases_each_lot_once(shop, with_snapshots):
    """Eight lots are ordered. Failures bring new plans while lots are on their way."""
    plan, on_floor, made = shop.plan_after(order(0, 100, 8)), [], 0
    for minute in range(0, 200, 10):
        batch = [tick(minute)]
        if on_floor and minute % 30 != 10:  # The machine was at work for the last ten minutes.
            batch.append(event(minute, lot_completed={"lot": on_floor.pop(0), "product": "plank"}))
        for _ in range(sum(start <= minute for start in starts(plan))):
            made += 1
            on_floor.append(f"L{made}")
            batch.append(release(minute, on_floor[-1]))
        if minute % 30 == 0:
            batch += [snapshot(minute, *on_floor, stock=made - len(on_floor))] * with_snapshots
            batch.append(down(minute, until=minute + 10))
        elif minute % 30 == 10:
            batch.append(event(minute, machine_up={"station": "saw", "machine": "m1"}))
        shop.report(*batch, wait=IF_DUE)
        plan = shop.plan()
        assert made + len(starts(plan)) == 8
    assert made == shop.state().finished_stock["plank"] == 8

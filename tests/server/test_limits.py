from lotgate.client import Client
from lotgate.server import limits
from lotgate.server.storage.event_ids import KEY_BYTES, EventIds, mark_of
from lotgate.state.limits import MAX_LOTS
from lotgate.v1 import events_pb2 as pb
from lotgate.v1 import service_pb2 as api
from lotgate.v1.service_pb2_grpc import ReleaseControlServiceStub
from lotgate.wire.factory import factory_message
from lotgate.wire.times import duration
from tests.server.support import (
    Shop,
    event,
    eventually,
    metric,
    one_machine,
    order,
    raw_call,
    raw_channel,
    refused,
    tick,
)


def test_too_many_events_lots_or_orders_are_refused(shop):
    too_many = {
        "events": [tick(0)] * (limits.MAX_BATCH_EVENTS + 1),
        "events[0].wip_snapshot.lots": [
            event(0, wip_snapshot={"lots": [pb.Lot()] * (MAX_LOTS + 1)})
        ],
        "events[0].demand_update.orders": [order(0, 0, 1, every=duration(0.001))],
    }
    for field, events in too_many.items():
        with refused("RESOURCE_EXHAUSTED", "LIMIT_EXCEEDED", field, match="the limit is"):
            shop.report(*events)
    assert shop.state().revision == 0


def test_too_large_a_message_or_definition_is_refused(service):
    definition = factory_message(one_machine())
    for _ in range(limits.MAX_DEFINITION_PARTS):
        definition.products[0].route.add()
    many_steps = api.CreateFactoryRequest(factory=definition).SerializeToString()
    with raw_channel(service.address) as channel:
        for data in (many_steps, bytes(limits.MAX_MESSAGE_BYTES + 1)):
            assert raw_call(channel, "CreateFactory", data) == "RESOURCE_EXHAUSTED"


def test_calls_that_grpc_ends_are_explained_and_counted(service, shop, faults):
    def ended(code):
        return metric(service, "lotgate_requests_total", method="ReportEvents", code=code) or 0

    too_large, timed_out = ended("RESOURCE_EXHAUSTED"), ended("DEADLINE_EXCEEDED")
    with refused("RESOURCE_EXHAUSTED", "LIMIT_EXCEEDED", match="too large; send it in parts"):
        shop.report(event(0, "x" * limits.MAX_MESSAGE_BYTES, clock_advanced={}))
    eventually(lambda: ended("RESOURCE_EXHAUSTED") == too_large + 1)
    with (
        faults.holding(shop.name),
        Client(service.address, timeout=1) as hasty,
        refused("DEADLINE_EXCEEDED", match="timed out, and may yet take effect"),
    ):
        Shop(hasty, shop.factory).plan_after(order(0, 60, 1))
    eventually(lambda: ended("DEADLINE_EXCEEDED") == timed_out + 1)


def test_too_large_a_model_is_refused(client):
    route = [{"step": "cut", "station": "saw", "time": 0.002}]
    with refused("RESOURCE_EXHAUSTED", "LIMIT_EXCEEDED", "planning"):
        client.create_factory(one_machine(route=route, horizon=40_000, formulation="exact"))


def test_factories_are_limited(new_shop, client):
    for _ in range(limits.MAX_FACTORIES - len(client.list_factories())):
        new_shop()
    with refused("RESOURCE_EXHAUSTED", "LIMIT_EXCEEDED"):
        new_shop()


def test_watchers_are_limited_and_give_their_places_back(service, shop):
    request = api.WatchPlansRequest(factory=shop.name)
    with raw_channel(service.address) as channel:
        eventually(lambda: metric(service, "lotgate_watchers") == 0)
        stub = ReleaseControlServiceStub(channel)
        streams = [stub.WatchPlans(request) for _ in range(limits.MAX_WATCHERS)]
        assert all(stream.initial_metadata() for stream in streams)
        assert raw_call(channel, "WatchPlans", request.SerializeToString()) == "RESOURCE_EXHAUSTED"
    eventually(lambda: metric(service, "lotgate_watchers") == 0)


def test_the_newest_ids_are_remembered_and_old_ones_forgotten(monkeypatch):
    monkeypatch.setattr(limits, "REMEMBERED_EVENTS", 100)
    ids, marks = EventIds(), [mark_of(tick(minute)) for minute in range(450)]
    for count, mark in enumerate(marks, 1):
        ids.add(mark)
        oldest_promised = marks[max(count - 100, 0)]
        assert ids.find(oldest_promised[:KEY_BYTES]) == oldest_promised
    assert not any(ids.find(mark[:KEY_BYTES]) for mark in marks[:-200])


def test_a_long_list_of_problems_still_fits_the_trailers(service):
    definition = factory_message(one_machine())
    for number in range(500):
        definition.products[0].route.add(step=str(number), station="\N{FACTORY}" * 100, time={})
    data = api.CreateFactoryRequest(factory=definition).SerializeToString()
    with raw_channel(service.address) as channel:
        # Past 8 KiB a client drops trailers at random, and reports RESOURCE_EXHAUSTED.
        assert {raw_call(channel, "CreateFactory", data) for _ in range(5)} == {"INVALID_ARGUMENT"}

import math

import pytest

from lotgate.factory import examples
from lotgate.factory.files import load_factory
from lotgate.v1 import service_pb2 as api
from lotgate.v1.service_pb2_grpc import ReleaseControlServiceStub
from lotgate.wire.errors import error_of
from lotgate.wire.factory import factory_message
from tests.server.support import one_machine, order, raw_channel, refused, release, starts


@pytest.mark.parametrize("example", ["paper.toml", "minifab.toml"])
def test_a_definition_comes_back_as_it_was_sent(new_shop, client, example):
    factory = load_factory(examples.path(example)).with_planning(clock="events")
    assert client.get_factory(new_shop(factory).name) == factory


def test_a_factory_is_listed_until_it_is_deleted(shop, client):
    with refused("ALREADY_EXISTS", "FACTORY_EXISTS"):
        client.create_factory(shop.factory)
    assert shop.name in client.list_factories()
    client.delete_factory(shop.name)
    assert shop.name not in client.list_factories()
    for call in (client.get_factory, client.get_plan, client.get_state, client.delete_factory):
        with refused("NOT_FOUND", "FACTORY_NOT_FOUND", match=shop.name):
            call(shop.name)


def test_a_name_used_again_starts_from_nothing(shop, client):
    first = order(0, 60, 3)
    shop.plan_after(first)
    client.delete_factory(shop.name)
    client.create_factory(shop.factory)
    assert shop.state().revision == 0
    assert not shop.report(first).repeated_event_ids


def test_an_update_brings_a_plan_from_a_rebuilt_model(shop, client):
    assert starts(shop.plan_after(order(0, 60, 3))) == [30, 40, 50]
    slower = one_machine(shop.name, [{"step": "cut", "station": "saw", "time": 20}])
    client.update_factory(slower)
    client.update_factory(slower)  # A retry changes nothing.
    assert starts(shop.plan_after()) == [0, 20, 40]
    state = shop.state()
    assert (state.revision, sum(state.rebuilds.values())) == (2, 1)


def test_a_route_cannot_change_under_lots_in_process(shop, client):
    shop.report(release(0, "L17"))
    renamed = one_machine(shop.name, [{"step": "trim", "station": "saw", "time": 10}])
    with refused("FAILED_PRECONDITION", "WOULD_STRAND", match="L17"):
        client.update_factory(renamed)
    assert client.get_factory(shop.name) == shop.factory


BAD_DEFINITIONS = {
    "products[0].route[0].station": lambda m: setattr(m.products[0].route[0], "station", "lathe"),
    "products[0].route[0].time": lambda m: setattr(m.products[0].route[0].time, "seconds", -60),
    "products[0].route": lambda m: m.products[0].ClearField("route"),
    "stations[0].machines": lambda m: setattr(m.stations[0], "machines", 0),
    "costs.holding": lambda m: setattr(m.costs, "holding", math.nan),
    "costs.backorder": lambda m: setattr(m.costs, "backorder", 1e300),
    "planning.horizon": lambda m: setattr(m.products[0].route[0].time, "seconds", 60_000),
    "planning.policy": lambda m: setattr(m.planning, "policy", "best"),
}


@pytest.mark.parametrize("field", BAD_DEFINITIONS)
def test_a_bad_definition_is_refused_by_field(service, shop, client, field):
    message = factory_message(shop.factory)
    BAD_DEFINITIONS[field](message)
    with raw_channel(service.address) as channel:
        stub = ReleaseControlServiceStub(channel)
        update = stub.UpdateFactory.future(api.UpdateFactoryRequest(factory=message)).exception()
        message.name = "never-made"
        create = stub.CreateFactory.future(api.CreateFactoryRequest(factory=message)).exception()
    for failure in (update, create):
        with refused("INVALID_ARGUMENT", "INVALID_INPUT", field):
            raise error_of(failure, service.address)
    assert client.get_factory(shop.name) == shop.factory
    assert "never-made" not in client.list_factories()

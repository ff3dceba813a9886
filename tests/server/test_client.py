from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from lotgate.client import Client
from lotgate.v1 import events_pb2 as pb
from tests.server.support import at, free_address, one_machine, raw_channel, refused


class LossyLink(grpc.GenericRpcHandler):
    """Passes every call on to the service, but loses the first answer of each method."""

    def __init__(self, channel):
        self._channel, self._lost = channel, set()

    def service(self, details):
        def forward(data, context):
            try:
                reply = self._channel.unary_unary(details.method)(data)
            except grpc.RpcError as error:
                context.set_trailing_metadata(error.trailing_metadata())
                context.abort(error.code(), error.details())
            if details.method not in self._lost:
                self._lost.add(details.method)
                context.abort(grpc.StatusCode.UNAVAILABLE, "the answer was lost")
            return reply

        return grpc.unary_unary_rpc_method_handler(forward)


@pytest.fixture
def lossy_address(service):
    with raw_channel(service.address) as channel, ThreadPoolExecutor(2) as threads:
        link = grpc.server(threads, [LossyLink(channel)])
        port = link.add_insecure_port("127.0.0.1:0")
        link.start()
        yield f"127.0.0.1:{port}"
        link.stop(None)


def test_a_change_whose_answer_was_lost_succeeds_with_one_effect(lossy_address):
    factory, without_id = one_machine(), pb.Event(time=at(0), clock_advanced={})
    with Client(lossy_address) as client:
        assert client.create_factory(factory) == factory
        reply = client.report_events(factory.name, [without_id])
        assert (reply.revision, len(reply.repeated_event_ids), without_id.id) == (1, 1, "")
        client.update_factory(factory.with_planning(gap=0.1))
        assert client.get_state(factory.name).revision == 2
        client.delete_factory(factory.name)
        with refused("NOT_FOUND"):
            client.delete_factory(factory.name)


def test_the_client_names_a_service_that_is_not_there_and_ignores_proxies(service, monkeypatch):
    nowhere = free_address()
    with Client(nowhere, retry_for=0.1) as client, refused("UNAVAILABLE", match=nowhere):
        client.list_factories()
    monkeypatch.setenv("grpc_proxy", f"http://{nowhere}")
    monkeypatch.setenv("no_grpc_proxy", "other.example")
    with Client(service.address, retry_for=0) as client:
        assert isinstance(client.list_factories(), list)

"""Every call that a simulated fab makes to a service, kept so that it can be replayed."""

import json
from typing import NamedTuple

import msgspec

from lotgate.client import Client
from lotgate.factory import Factory, parse_factory
from lotgate.launch import local_service
from lotgate.v1 import service_pb2
from lotgate.wire.times import minutes_of
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.simulation import simulate
from lotgate_sim.studies.cache import key_of

SEED = 1


class Recording(NamedTuple):
    factory: Factory
    calls: list[service_pb2.ReportEventsRequest]


class _Recorder(Client):
    def create_factory(self, factory):
        self.definition, self.calls = factory.model_dump_json(exclude_unset=True), []
        return super().create_factory(factory)

    def report_events(self, factory, events, **options):
        call = service_pb2.ReportEventsRequest(factory=factory, events=events, **options)
        self.calls.append(call.SerializeToString())
        return super().report_events(factory, call.events, **options)


def recording_of(case, folder):
    """It is made once, and then read from `folder`."""
    file = folder / key_of(case.name, case.scenario, case.planning)
    if not file.exists():
        with local_service("highs") as service, _Recorder(service.address, timeout=3600) as client:
            simulate(case.scenario, ServicePolicy(client, case.planning), SEED)
        file.write_bytes(msgspec.msgpack.encode((client.definition, client.calls)))
    definition, calls = msgspec.msgpack.decode(file.read_bytes())
    calls = list(map(service_pb2.ReportEventsRequest.FromString, calls))
    return Recording(parse_factory(json.loads(definition)), calls)


def time_of(call):
    return max(minutes_of(each.time) for each in call.events)

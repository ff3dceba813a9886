"""A factory on a running service, with the `explain` and `evaluate` of a `LocalFactory`."""

from lotgate.cli.connection import factory_name
from lotgate.client import Client
from lotgate.factory.units import Moment
from lotgate.flags.tables import this_minute
from lotgate.v1 import analysis_pb2, service_pb2
from lotgate.wire.scenarios import promise_of
from lotgate.wire.times import minutes_of


class RemoteFactory:
    def __init__(self, client: Client, given: str | None, with_closed_orders: bool = False) -> None:
        self.client = client
        self.factory = client.get_factory(factory_name(client, given))
        self.state = client.get_state(self.factory.name, with_closed_orders=with_closed_orders)

    @property
    def now(self) -> Moment:
        """The time of the factory's state, or the present if it has none yet."""
        return minutes_of(self.state.time) if self.state.HasField("time") else this_minute()

    def explain(self) -> analysis_pb2.Explanation:
        return self.client.explain_plan(self.factory.name)

    def evaluate(self, request: service_pb2.EvaluateScenarioRequest) -> analysis_pb2.ScenarioResult:
        return self.client.evaluate_scenario(
            self.factory.name,
            request.events,
            extra_machines=request.extra_machines,
            promise=promise_of(request),
            overtime={name: each.ToTimedelta() for name, each in request.overtime.items()},
            extra_shifts=request.extra_shifts,
        )

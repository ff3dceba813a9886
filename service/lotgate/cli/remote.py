"""A factory on a running service."""

from collections.abc import Mapping, Sequence

from lotgate.cli.connection import factory_name
from lotgate.cli.table_flags import this_minute
from lotgate.client import Client
from lotgate.factory.units import Moment
from lotgate.v1 import analysis_pb2, events_pb2
from lotgate.wire.times import minutes_of


class RemoteFactory:
    def __init__(self, client: Client, given: str | None) -> None:
        self.client = client
        self.factory = client.get_factory(factory_name(client, given))
        self.state = client.get_state(self.factory.name)

    @property
    def now(self) -> Moment:
        """By the factory's own clock, once it has one."""
        return minutes_of(self.state.time) if self.state.HasField("time") else this_minute()

    def explain(self) -> analysis_pb2.Explanation:
        return self.client.explain_plan(self.factory.name)

    def evaluate(
        self,
        events: Sequence[events_pb2.Event],
        extra_machines: Mapping[str, int],
        promise: tuple[str, int] | None,
    ) -> analysis_pb2.ScenarioResult:
        return self.client.evaluate_scenario(
            self.factory.name, events, extra_machines=extra_machines, promise=promise
        )

"""Kills the service at random moments under a stream of events, and checks what it restores.

    python -m benchmarks.crashes --rounds 100

Each batch ships one lot of one order twice over, so the order counts what was applied: a lost
batch would leave it short, a doubled one over, and half a batch odd.
"""

import os
import random
import signal
import tempfile
import threading
from collections import Counter
from typing import Annotated

import typer

from benchmarks.shop import START, small_factory
from lotgate.client import Client, ServiceError
from lotgate.launch import local_service
from lotgate.v1 import events_pb2 as pb
from lotgate.v1 import service_pb2 as api
from lotgate.wire.times import duration, timestamp

NAME = "crashes"


def _batch(number: int) -> list[pb.Event]:
    shipment = pb.Shipment(order_id="A", lots=1)
    time = timestamp(START + 20 * number)
    return [pb.Event(id=f"{number}{half}", time=time, shipment=shipment) for half in "ab"]


class Sender:
    def __init__(self) -> None:
        self.acknowledged = self.version = 0
        self.counts: Counter[str] = Counter()

    def begin(self, client: Client) -> None:
        client.create_factory(small_factory(NAME))
        wanted = pb.Order(id="A", product="a", due=timestamp(START), lots=2, every=duration(20))
        first = pb.Event(time=timestamp(START), demand_update={"orders": [wanted]})
        client.report_events(NAME, [first], wait=api.WAIT_FOR_PLAN_ALWAYS)

    def check(self, client: Client) -> None:
        """The batch that was in flight may have been stored or not; its retry settles it."""
        (order,) = client.get_state(NAME).orders
        stored = order.shipped == 2 * self.acknowledged + 2
        assert stored or order.shipped == 2 * self.acknowledged, (order.shipped, self.acknowledged)
        self.counts["stored, but not acknowledged"] += stored
        assert client.get_plan(NAME).version >= self.version
        for old in {0, self.acknowledged // 2, self.acknowledged - 1} if self.acknowledged else ():
            assert len(client.report_events(NAME, _batch(old)).repeated_event_ids) == 2
        assert len(self.send(client).repeated_event_ids) == 2 * stored

    def send(self, client: Client) -> api.ReportEventsResponse:
        wait = api.WAIT_FOR_PLAN_UNSPECIFIED if self.acknowledged % 10 else api.WAIT_FOR_PLAN_ALWAYS
        reply = client.report_events(NAME, _batch(self.acknowledged), wait=wait)
        self.acknowledged += 1
        assert reply.revision == 1 + 2 * self.acknowledged
        if reply.HasField("plan"):
            assert reply.plan.version >= self.version
            self.version = reply.plan.version
        return reply


def crash(data: str, rounds: int, seed: int, longest: float) -> Counter[str]:
    """Raises `AssertionError` if an acknowledged event is lost or applied twice."""
    chance, sender = random.Random(seed), Sender()
    for number in range(rounds + 1):
        with (
            local_service("highs", "--data", data) as service,
            Client(service.address, retry_for=0) as client,
        ):
            sender.check(client) if number else sender.begin(client)
            if number == rounds:
                break
            client.report_events(NAME, [], wait=api.WAIT_FOR_PLAN_ALWAYS)
            kill = (service.pid, signal.SIGKILL)
            threading.Timer(chance.uniform(0, longest), os.kill, kill).start()
            try:
                while True:
                    sender.send(client)
            except ServiceError as error:
                assert not error.reason, error
                sender.counts["kills"] += 1
    sender.counts.update({"events": 2 * sender.acknowledged, "plans": sender.version})
    return sender.counts


def main(
    rounds: int = 100,
    seed: int = 1,
    longest: Annotated[float, typer.Option(help="Seconds of events before a kill.")] = 0.6,
) -> None:
    with tempfile.TemporaryDirectory() as data:
        counts = crash(data, rounds, seed, longest)
    print("No acknowledged event was lost or applied twice.", dict(counts))


if __name__ == "__main__":
    typer.run(main)

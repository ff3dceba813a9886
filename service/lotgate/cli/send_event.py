"""The commands of `lotgate send` that report one event each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import typer
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from lotgate import console
from lotgate.cli.connection import Connection
from lotgate.cli.remote import RemoteFactory
from lotgate.cli.watch import plan_line
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.flags.groups import with_groups
from lotgate.state.limits import MAX_PRIORITY
from lotgate.tables import parse_time
from lotgate.tables.events import new_event
from lotgate.v1 import events_pb2 as pb
from lotgate.v1 import service_pb2
from lotgate.wire.times import timestamp

commands = typer.Typer()

_Until = Annotated[
    str | None, typer.Option(metavar="TIME", help="When it is expected to end, such as '2 h'.")
]
_Lots = Annotated[int, typer.Argument(min=1, max=MAX_QUANTITY)]
_Order = Annotated[str, typer.Option(help="The id of the one order that the lot serves.")]
_Pieces = Annotated[
    int | None, typer.Option(min=1, max=MAX_QUANTITY, help="Where pieces are counted: how many.")
]
_ReadTime: TypeAlias = Callable[[str, str | None], Timestamp | None]


@dataclass(frozen=True)
class Sender(Connection):
    factory: Annotated[
        str | None, typer.Option(help="Its name or file. Default: the service's only one.")
    ] = None
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When it happened. Default: now.")
    ] = None
    id: Annotated[
        str | None, typer.Option(help="The event's id, which makes it safe to send twice.")
    ] = None

    def send(self, kind: str, fact: Callable[[_ReadTime], Message]) -> None:
        """Sends the event that `fact` builds. `fact` gets a function that parses a flag's time."""
        with self.open() as client:
            remote = RemoteFactory(client, self.factory)

            def time(flag: str, text: str | None) -> Timestamp | None:
                if not text:
                    return None
                zone, bare = remote.factory.zone, remote.factory.due_minute * (flag == "DUE")
                return timestamp(parse_time(text, zone, remote.now, flag, bare_time=bare))

            event = new_event(None, **{kind: fact(time)})
            event.id = self.id or event.id
            # A factory that takes its time from events has none until the first one gives it.
            if at := time("--at", self.at or (None if remote.state.HasField("time") else "now")):
                event.time.CopyFrom(at)
            report(remote, [event], kind)


def report(remote: RemoteFactory, events: Sequence[pb.Event], what: str) -> None:
    name = remote.factory.name
    reply = remote.client.report_events(name, events, wait=service_pb2.WAIT_FOR_PLAN_IF_DUE)
    if reply.repeated_event_ids:
        console.say(f"{name} had this event already; nothing changed.")
    else:
        console.say(f"Sent {what} to {name}, now at revision {reply.revision}.")
    if reply.plan.provisional:
        reply = remote.client.report_events(name, [], wait=service_pb2.WAIT_FOR_PLAN_ALWAYS)
    if reply.HasField("plan"):
        console.say(plan_line(reply.plan, remote.factory.zone))


def _event(command: Callable[..., None]) -> Callable[..., None]:
    return commands.command(rich_help_panel="Single events")(with_groups(command))


@_event
def down(station: str, machine: str, sender: Sender, until: _Until = None) -> None:
    """A machine stopped. MACHINE is any name that tells the station's machines apart."""
    sender.send(
        "machine_down",
        lambda time: pb.MachineDown(
            station=station, machine=machine, expected_return=time("--until", until)
        ),
    )


@_event
def up(station: str, machine: str, sender: Sender) -> None:
    """A machine is back."""
    sender.send("machine_up", lambda _: pb.MachineUp(station=station, machine=machine))


@_event
def order(
    order: str,
    product: str,
    lots: _Lots,
    due: str,
    sender: Sender,
    priority: Annotated[int, typer.Option(min=0, max=MAX_PRIORITY, help="Above 0 is hot.")] = 0,
    not_before: Annotated[
        str | None, typer.Option(metavar="TIME", help="When its material comes.")
    ] = None,
    shipped: Annotated[int, typer.Option(min=0, max=MAX_QUANTITY, help="So much has left.")] = 0,
) -> None:
    """An order was placed or changed."""

    def update(time: _ReadTime) -> pb.DemandUpdate:
        placed = pb.Order(
            id=order,
            product=product,
            lots=lots,
            due=time("DUE", due),
            priority=priority,
            not_before=time("--not-before", not_before),
            shipped=shipped,
        )
        return pb.DemandUpdate(orders=[placed])

    sender.send("demand_update", update)


@_event
def cancelled(order: str, sender: Sender) -> None:
    """An order was cancelled."""
    sender.send("demand_update", lambda _: pb.DemandUpdate(cancelled_order_ids=[order]))


@_event
def released(
    lot: str, product: str, sender: Sender, order: _Order = "", pieces: _Pieces = None
) -> None:
    """A lot was started."""
    sender.send(
        "lot_released",
        lambda _: pb.LotReleased(lot=lot, product=product, order=order, pieces=pieces or 0),
    )


@_event
def moved(lot: str, product: str, step: str, sender: Sender, pieces: _Pieces = None) -> None:
    """A lot reached a step."""
    sender.send(
        "lot_moved", lambda _: pb.LotMoved(lot=lot, product=product, step=step, pieces=pieces or 0)
    )


@_event
def held(lot: str, sender: Sender, until: _Until = None) -> None:
    """A lot may not move on."""
    sender.send("lot_held", lambda time: pb.LotHeld(lot=lot, until=time("--until", until)))


@_event
def freed(lot: str, sender: Sender) -> None:
    """A held lot may move on."""
    sender.send("lot_freed", lambda _: pb.LotFreed(lot=lot))


@_event
def scrapped(lot: str, sender: Sender, pieces: _Pieces = None) -> None:
    """A lot is lost, or some of its pieces."""
    sender.send("lot_scrapped", lambda _: pb.LotScrapped(lot=lot, pieces=pieces or 0))


@_event
def completed(lot: str, product: str, sender: Sender, pieces: _Pieces = None) -> None:
    """A lot became finished stock."""
    sender.send(
        "lot_completed", lambda _: pb.LotCompleted(lot=lot, product=product, pieces=pieces or 0)
    )


@_event
def shipment(order: str, lots: _Lots, sender: Sender) -> None:
    """Finished stock left against an order."""
    sender.send("shipment", lambda _: pb.Shipment(order_id=order, lots=lots))

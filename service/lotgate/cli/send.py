"""`lotgate send`: a factory, its tables, or single events, to a running service."""

from typing import Annotated

import typer

from lotgate import console
from lotgate.cli import send_event
from lotgate.cli.connection import Connection, FactoryName
from lotgate.cli.remote import RemoteFactory
from lotgate.client import Client, ServiceError
from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError
from lotgate.factory.files import load_factory
from lotgate.flags.groups import with_groups
from lotgate.flags.tables import Tables
from lotgate.reports.words import count
from lotgate.v1 import events_pb2

send = console.new_app("Send a factory, its tables or single events to a service.")

_ReplaceFlag = Annotated[
    bool, typer.Option("--replace-orders", help="Cancel every open order that --demand lacks.")
]


@send.command("factory")
@with_groups
def send_factory(
    file: Annotated[str, typer.Argument(help="The factory file: TOML, JSON or YAML.")],
    tables: Tables,
    connection: Connection,
    replace_orders: _ReplaceFlag = False,
) -> None:
    """Create or update a factory from its file, and send any tables given."""
    factory = load_factory(file, tables.encoding)
    _check_replace(tables, replace_orders)
    tables.events(factory, tables.moment(factory))  # A bad table must leave the service as it is.
    with connection.open() as client:
        console.say(f"{_create_or_update(client, factory)} {factory.name}.")
        if tables.given:
            _send_tables(client, factory.name, tables, replace_orders)


@send.command("tables")
@with_groups
def send_tables(
    tables: Tables,
    connection: Connection,
    factory: FactoryName = None,
    replace_orders: _ReplaceFlag = False,
) -> None:
    """Send orders, a snapshot of WIP, or downtime. Sending a table again doubles nothing."""
    if not tables.given:
        raise InputError.at("", "give at least one of --demand, --wip and --down")
    _check_replace(tables, replace_orders)
    with connection.open() as client:
        _send_tables(client, factory, tables, replace_orders)


send.add_typer(send_event.commands)


def _check_replace(tables: Tables, replace_orders: bool) -> None:
    if replace_orders and not tables.demand:
        raise InputError.at("--replace-orders", "needs --demand")


def _create_or_update(client: Client, factory: Factory) -> str:
    try:
        client.create_factory(factory)
    except ServiceError as error:
        if error.reason != "FACTORY_EXISTS":
            raise
        client.update_factory(factory)
        return "Updated"
    return "Created"


def _send_tables(client: Client, name: str | None, tables: Tables, replace_orders: bool) -> None:
    remote = RemoteFactory(client, name, with_closed_orders=bool(tables.demand))
    now = tables.moment(remote.factory, remote.now)
    events = tables.events(remote.factory, now, remote.state)
    if replace_orders:
        open_ids = {each.order.id for each in remote.state.orders}
        for update in (event.demand_update for event in events if event.HasField("demand_update")):
            update.cancelled_order_ids[:] = sorted(open_ids - {order.id for order in update.orders})
    send_event.report(remote, events, _summary(events, remote.factory.unit))


def _summary(events: list[events_pb2.Event], unit: str) -> str:
    parts = {
        "order": sum(len(event.demand_update.orders) for event in events),
        "cancellation": sum(len(event.demand_update.cancelled_order_ids) for event in events),
        "lot": sum(len(event.wip_snapshot.lots) for event in events),
        f"finished {unit[:-1]}": sum(sum(x.wip_snapshot.finished_stock.values()) for x in events),
        "stopped machine": sum(event.HasField("machine_down") for event in events),
        "planned stop": sum(event.HasField("maintenance_scheduled") for event in events),
    }
    return ", ".join(count(number, noun) for noun, number in parts.items() if number) or "no rows"

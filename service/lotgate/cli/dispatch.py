"""`lotgate dispatch`: which lots a station should take next."""

from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from lotgate import console
from lotgate.cli.connection import Connection, FactoryName, factory_name
from lotgate.flags.groups import with_groups
from lotgate.reports.words import count, when
from lotgate.v1 import service_pb2
from lotgate.wire.documents import document


@with_groups
def dispatch(
    station: Annotated[str, typer.Argument(metavar="STATION", help="Where a machine is free.")],
    connection: Connection,
    factory: FactoryName = None,
    setup: Annotated[str, typer.Option(metavar="NAME", help="What it is set up for.")] = "",
    limit: Annotated[int, typer.Option(min=1, max=1000, help="The most lots to list.")] = 20,
    as_json: console.JsonFlag = False,
) -> None:
    """List the lots that wait at a station, in the order in which the plan wants them taken."""
    with connection.open() as client:
        definition = client.get_factory(factory_name(client, factory))
        found = client.get_dispatch_list(definition.name, station, setup=setup, limit=limit)
    if as_json:
        console.print_json(document(found))
        return
    if found.lots:
        title = f"{count(found.waiting, 'lot')} at {station}, by plan {found.plan_version}"
        rows = [_row(each, definition.zone) for each in found.lots]
        console.print_table(title, ["Lot", "Product", "Step", "Start by", ""], rows)
    else:
        console.say(f"No lot waits at {station}.")
    if found.HasField("wip_time"):
        console.say(f"Lots' places are as reported at {when(found.wip_time, definition.zone)}.")
    else:
        console.say("No snapshot or move has come, so lots are listed where they were released.")


def _row(entry: service_pb2.DispatchEntry, zone: ZoneInfo) -> tuple[str, ...]:
    remarks = (
        count(entry.pieces, "piece") * bool(entry.pieces),
        f"for {entry.order_id}" * (entry.order_id not in ("", entry.lot)),
        "hot" * bool(entry.priority),
        f"change to {entry.setup}" * bool(entry.setup),
        "same batch" * entry.joins_batch,
    )
    target = when(entry.target, zone) if entry.HasField("target") else "no order"
    return entry.lot, entry.product, entry.step, target, ", ".join(filter(None, remarks))

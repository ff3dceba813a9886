"""`lotgate watch`: a line for each new plan."""

from itertools import islice
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from lotgate import console
from lotgate.cli.connection import Connection, FactoryName, factory_name
from lotgate.flags.groups import with_groups
from lotgate.reports.plan import plan_document
from lotgate.reports.words import count, when
from lotgate.v1 import plan_pb2
from lotgate.wire.plans import is_late

_RESTART_SECONDS = 300.0


@with_groups
def watch(
    connection: Connection,
    factory: FactoryName = None,
    plans: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    as_json: console.JsonFlag = False,
) -> None:
    """Print each new plan as it is made. It rides through a restart of the service."""
    with connection.open() as client:
        definition = client.get_factory(factory_name(client, factory))
    with connection.open(retry_for=_RESTART_SECONDS) as client:
        for plan in islice(client.watch_plans(definition.name), plans):
            if as_json:
                console.print_json(plan_document(plan), indent=None)
            else:
                console.say(plan_line(plan, definition.zone))


def plan_line(plan: plan_pb2.Plan, zone: ZoneInfo) -> str:
    late = sum(map(is_late, plan.outlook.orders))
    first = "nothing to release"
    if plan.releases:
        release = plan.releases[0]
        size = count(release.pieces, "piece") if release.pieces else count(release.lots, "lot")
        order = f" for {release.order_id}" * bool(release.order_id)
        first = f"next {size} of {release.product}{order} {when(release.time, zone)}"
    remarks = f"; stale: {plan.stale_reason}" if plan.stale else ""
    remarks += "; provisional" * plan.provisional
    return f"Plan {plan.version} from {when(plan.time, zone)}: {first}; {late:,} late{remarks}"

"""`lotgate status`: what a service believes, and its latest plan."""

from lotgate import console
from lotgate.cli.connection import Connection, FactoryName
from lotgate.cli.remote import RemoteFactory
from lotgate.client import Client, ServiceError
from lotgate.factory.definition import Factory
from lotgate.flags.groups import with_groups
from lotgate.reports.plan import plan_document, print_plan
from lotgate.reports.words import count, length, print_first, quantity, when
from lotgate.v1 import plan_pb2, service_pb2
from lotgate.wire.documents import document


@with_groups
def status(
    connection: Connection, factory: FactoryName = None, as_json: console.JsonFlag = False
) -> None:
    """Show a factory's lots, orders, stopped machines and plan, or list the factories."""
    with connection.open() as client:
        if factory is None and len(names := client.list_factories()) != 1:
            _print_all(client, names, as_json)
            return
        remote = RemoteFactory(client, factory)
        plan = _latest_plan(client, remote.factory.name)
    if as_json:
        console.print_json({"state": document(remote.state), "plan": plan and plan_document(plan)})
        return
    _print_state(remote.state, remote.factory)
    if plan:
        print_plan(plan, remote.factory, most=10)
        _print_corrections(plan)
    else:
        console.say("There is no plan yet.")


def _latest_plan(client: Client, name: str) -> plan_pb2.Plan | None:
    try:
        return client.get_plan(name)
    except ServiceError as error:
        if error.reason != "NO_PLAN":
            raise
        return None


def _print_all(client: Client, names: list[str], as_json: bool) -> None:
    if as_json:
        console.print_json({"factories": names})
    elif names:
        rows = [
            (each.factory, len(each.lots), len(each.orders), len(each.machines_down), each.solves)
            for each in map(client.get_state, names)
        ]
        console.print_table("Factories", ["Name", ">Lots", ">Orders", ">Down", ">Plans"], rows)
    else:
        console.say("The service has no factory yet; `lotgate send factory FILE` creates one.")


def _print_state(state: service_pb2.State, factory: Factory) -> None:
    zone = factory.zone
    console.say(f"{state.factory} at revision {state.revision}", "bold")
    console.say(
        f"{count(len(state.lots), 'lot')} on the floor "
        f"({sum(lot.held for lot in state.lots):,} held), "
        f"{quantity(sum(state.finished_stock.values()), factory)} finished, "
        f"{count(len(state.orders), 'open order')}."
    )
    stops = []
    for down in state.machines_down:
        until = when(down.expected_return, zone) if down.HasField("expected_return") else "unknown"
        stops.append((down.station, down.machine, "", until))
    for planned in state.maintenance:
        start, until = when(planned.start, zone), when(planned.end, zone)
        stops.append((planned.station, count(planned.machines, "machine"), start, until))
    print_first(10, "Downtime", ["Station", "Machine", "From", "Until"], stops)
    console.say()


def _print_corrections(plan: plan_pb2.Plan) -> None:
    rows = [
        (
            f"{each.product}, {each.step}" if each.product else each.station,
            each.key,
            length(each.declared) if each.HasField("declared") else "none",
            length(each.observed),
            round(each.observations),
        )
        for each in plan.corrections
    ]
    title = "Where the floor differs from the factory file; plans go by what was observed"
    print_first(20, title, ["Of", "Key", ">Declared", ">Observed", ">Seen"], rows)

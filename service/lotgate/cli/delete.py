"""`lotgate delete`."""

import sys
from typing import Annotated

import typer

from lotgate import console
from lotgate.cli.connection import Connection, factory_name
from lotgate.factory.errors import InputError
from lotgate.flags.groups import with_groups
from lotgate.reports.words import count


@with_groups
def delete(
    factory: Annotated[str, typer.Argument(help="Its name or file.")],
    connection: Connection,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Remove a factory from a service, with all that is stored of it."""
    with connection.open() as client:
        name = factory_name(client, factory)
        if not yes:
            state = client.get_state(name)
            holds = f"{count(len(state.lots), 'lot')} and {count(len(state.orders), 'open order')}"
            console.note(f"Delete {name}, with its {holds} and all that it has learned? [y/N]")
            if not (answer := sys.stdin.readline()):
                raise InputError.at("--yes", "is needed where nobody can answer")
            if answer.strip().casefold() not in ("y", "yes"):
                console.fail("nothing was deleted")
        client.delete_factory(name)
    console.say(f"Deleted {name}.")

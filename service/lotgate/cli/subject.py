"""The factory that a question is about: from files if tables are given, or else on a service."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from lotgate.cli.connection import Connection, is_factory_file
from lotgate.cli.remote import RemoteFactory
from lotgate.factory.errors import InputError
from lotgate.flags.tables import Tables
from lotgate.local import LocalFactory
from lotgate.solvers.opening import SolverName

Subject = Annotated[
    str | None,
    typer.Argument(help="With tables, a factory file. Without, a factory on the service."),
]


@contextmanager
def open_subject(
    factory: str | None, tables: Tables, connection: Connection, solver: SolverName
) -> Iterator[LocalFactory | RemoteFactory]:
    if tables.given:
        if connection.server:
            raise InputError.at("--server", "takes no tables here; `lotgate send` sends them")
        if factory is None:
            raise InputError.at("FACTORY", "tables need the factory's file")
        yield LocalFactory(Path(factory), tables, solver)
    elif factory and is_factory_file(factory) and not connection.named_address:
        raise InputError.at(factory, "add --demand to use files, or --server to ask a service")
    elif tables.now or solver != "auto":
        raise InputError.at("--now and --solver", "apply to files; a service has its own")
    else:
        with connection.open() as client:
            yield RemoteFactory(client, factory)

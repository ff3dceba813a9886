"""The flags by which a command reaches a service, and the factory that it means there."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from lotgate.client import DEFAULT_ADDRESS, Client
from lotgate.factory.errors import InputError
from lotgate.factory.files import load_factory
from lotgate.flags.credentials import Credentials

FactoryName = Annotated[
    str | None, typer.Argument(help="Its name or file. Default: the service's only one.")
]


@dataclass(frozen=True)
class Connection(Credentials):
    server: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help=f"Default: $LOTGATE_SERVER, or {DEFAULT_ADDRESS}.",
            rich_help_panel="Service",
        ),
    ] = None
    wait: Annotated[
        int,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="How long to keep trying a service that is not up.",
            rich_help_panel="Service",
        ),
    ] = 10

    @property
    def named_address(self) -> str | None:
        return self.server or os.environ.get("LOTGATE_SERVER")

    def open(self, retry_for: float = 0.0) -> Client:
        return self.client(self.named_address or DEFAULT_ADDRESS, max(retry_for, self.wait))


def is_factory_file(text: str) -> bool:
    return Path(text).suffix.lower() in (".toml", ".json", ".yaml", ".yml") and Path(text).is_file()


def factory_name(client: Client, given: str | None) -> str:
    if given is not None:
        return load_factory(given).name if is_factory_file(given) else given
    names = client.list_factories()
    if len(names) != 1:
        cause = f"name one of {', '.join(map(repr, names[:20]))}"
        raise InputError.at("FACTORY", cause if names else "the service has no factory yet")
    return names[0]

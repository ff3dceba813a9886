"""The entry point. It imports only the subcommand that is run, so that each starts fast."""

import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from lotgate import console

_COMMANDS = {
    "import": "import_",
    "serve": "serve",
    "backup": "backup",
}
"""By command: its module, which holds a function or a group of commands of the same name."""


def _version(asked: bool) -> None:
    if asked:
        console.say(f"lotgate {metadata.version('lotgate')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    pass


def build_app(only: str = "") -> typer.Typer:
    app = console.new_app("Release control: which lots to start, and when.")
    app.callback()(_options)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        command = getattr(import_module(f"lotgate.cli.{_COMMANDS[name]}"), _COMMANDS[name])
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    console.run(build_app("".join(sys.argv[1:2])), "lotgate")

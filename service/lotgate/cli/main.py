"""The entry point. It imports only the subcommand that is run, so that each starts fast."""

import keyword
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from lotgate import console

_COMMANDS = {
    "Start here": ("demo", "init", "import"),
    "Plan": ("check", "plan", "explain", "whatif"),
    "Service": ("serve", "send", "status", "dispatch", "watch", "delete", "backup"),
}
"""By their heading in the help. `cli/NAME.py` defines each as a function or a Typer app NAME."""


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
    headings = {name: heading for heading, names in _COMMANDS.items() for name in names}
    for name in [only] if only in headings else headings:
        identifier = name + "_" * keyword.iskeyword(name)
        command = getattr(import_module(f"lotgate.cli.{identifier}"), identifier)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=headings[name])
        else:
            app.command(name, rich_help_panel=headings[name])(command)
    return app


def main() -> None:
    try:
        console.run(build_app("".join(sys.argv[1:2])), "lotgate")
    except RuntimeError as error:
        from lotgate.solvers.protocol import SolverError  # Most commands never load SciPy.

        if not isinstance(error, SolverError):
            raise
        console.fail(error)

"""What `lotgate` and `lotgate-sim` share at the terminal: output and errors."""

import io
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, NoReturn

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lotgate.factory.encoding import InputWarning
from lotgate.factory.errors import InputError

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def _console(stderr: bool) -> Console:
    # Names are users' text, never markup; and a pipe has no width to fold a table to.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 200
    return Console(
        stderr=stderr,
        force_jupyter=False,
        width=width,
        markup=False,
        emoji=False,
        highlight=False,
        soft_wrap=False,
    )


out = _console(stderr=False)
"""For results."""
err = _console(stderr=True)
"""For progress, warnings and errors."""


def printable(text: object) -> str:
    """The text with control characters spelt out, so that a terminal cannot act on them."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def say(text: str = "", style: str = "") -> None:
    out.print(Text(printable(text), style), soft_wrap=True)


def note(text: str, style: str = "") -> None:
    err.print(Text(printable(text), style), soft_wrap=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table under its title. A heading that starts with ">" is aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in header:
        right = heading.startswith(">")
        text = Text(printable(heading.removeprefix(">")))
        table.add_column(text, justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    say(f"\n{title}", "bold")
    out.print(table)


def captured(print_it: Callable[[], object]) -> str:
    """Calls `print_it`, and returns as plain text what it would have printed to `out`."""
    with out.capture() as capture:
        print_it()
    return "\n".join(x.rstrip() for x in Text.from_ansi(capture.get()).plain.strip().splitlines())


def print_json(data: object, indent: int | None = 2) -> None:
    print(json.dumps(data, indent=indent, allow_nan=False), flush=True)


def new_app(help: str) -> typer.Typer:
    return typer.Typer(
        help=help,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def fail(message: object, status: int = 1) -> NoReturn:
    for line in str(message).splitlines():
        note(f"error: {line}", "red")
    raise SystemExit(status)


def run(app: typer.Typer, name: str) -> None:
    """Runs a command line. Bad input exits 2; a failed call or process exits 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For terminals that lack a letter.
    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}", "yellow")
    try:
        app(prog_name=name)
    except InputError as error:
        fail(error, 2)
    except OSError as error:
        fail(error)
    except Exception as error:
        from lotgate.client import ServiceError  # Commands that make no call never load gRPC.

        if not isinstance(error, ServiceError):
            raise
        fail(error, 2 if error.bad_input else 1)

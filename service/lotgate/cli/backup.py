"""`lotgate backup`."""

from pathlib import Path
from typing import Annotated

import typer

from lotgate import console


def backup(
    data: Annotated[Path, typer.Argument(help="The service's --data directory.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new directory for the copy.")],
) -> None:
    """Copy a service's data, also while it runs. To restore, serve with --data set to the copy."""
    from lotgate.server.storage.backup import back_up

    revisions = back_up(data, out)
    rows = [(name, f"{revision:,}") for name, revision in revisions.items()]
    console.print_table(f"Copied to {out} and read back", ["factory", ">revision"], rows)

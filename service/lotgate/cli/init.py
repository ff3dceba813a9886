"""`lotgate init`: a factory and tables to start from."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from lotgate import console
from lotgate.cli.new_files import ForceFlag, write_new_files
from lotgate.factory import examples
from lotgate.tables import TableOptions
from lotgate.tables.routings.factory_file import import_routings

_FILES = {
    "shop": {
        "factory.toml": "shop.toml",
        "demand.csv": "shop-demand.csv",
        "wip.csv": "shop-wip.csv",
        "down.csv": "shop-down.csv",
    },
    "job-shop": {
        "routings.csv": "job-shop-routings.csv",
        "work-centres.csv": "job-shop-centres.csv",
        "demand.csv": "job-shop-demand.csv",
        "wip.csv": "job-shop-wip.csv",
    },
    "made-to-order": {"factory.toml": "made-to-order.toml", "demand.csv": "made-to-order.csv"},
    "paper": {
        "factory.toml": "paper.toml",
        "demand.csv": "paper-steady.csv",
        "demand-varying.csv": "paper-varying.csv",
    },
    "minifab": {"factory.toml": "minifab.toml", "demand.csv": "minifab.csv"},
}


def init(
    folder: Annotated[Path, typer.Argument(help="Made if it is not there.")] = Path(),
    example: Annotated[
        Literal["shop", "job-shop", "made-to-order", "paper", "minifab"],
        typer.Option(
            help="A small line, a shop that counts pieces, the demo's shop, the paper's fab, or a"
            " Mini-Fab."
        ),
    ] = "shop",
    force: ForceFlag = False,
) -> None:
    """Write a starter factory and its tables."""
    files = {name: examples.path(source).read_bytes() for name, source in _FILES[example].items()}
    if example == "job-shop":
        tables = [
            examples.path(_FILES[example][name]) for name in ("routings.csv", "work-centres.csv")
        ]
        name = folder.resolve().name
        files["factory.toml"] = import_routings(tables, name, None, TableOptions()).text.encode()
    write_new_files(folder, files, force)
    flags = [
        f"--{table} {folder / f'{table}.csv'}"
        for table in ("demand", "wip", "down")
        if f"{table}.csv" in files
    ]
    console.say(f"Wrote {', '.join(files)} to {folder}. Next:\n")
    console.say(f"  lotgate plan {folder / 'factory.toml'} {' '.join(flags)}")

"""`lotgate import`: a factory and its tables from another program's format."""

from pathlib import Path
from typing import Annotated

import tomli_w
import typer

from lotgate import console
from lotgate.cli.new_files import ForceFlag, write_new_files
from lotgate.factory.importers.autosched import import_autosched
from lotgate.factory.units import format_duration
from lotgate.flags.reading import DecimalFlag, EncodingFlag
from lotgate.reports.words import count
from lotgate.tables import TableOptions
from lotgate.tables.routings.factory_file import import_routings
from lotgate.tables.writer import csv_bytes

_MOST = 40

import_ = console.new_app("Make a factory and its tables from another program's files.")


@import_.command()
def routings(
    workbook: Annotated[
        list[Path],
        typer.Argument(help="A workbook of routings and work centres, or a CSV of each."),
    ],
    out: Annotated[Path, typer.Option(help="The folder for factory.toml.")],
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of the shifts, such as Europe/Berlin.")
    ] = None,
    decimal: DecimalFlag = None,
    encoding: EncodingFlag = None,
    force: ForceFlag = False,
) -> None:
    """Import a job shop's routings: part, operation, work centre, setup and run time."""
    options = TableOptions(decimal=decimal, encoding=encoding)
    name = workbook[0].stem if workbook[0].suffix.lower() == ".xlsx" else out.resolve().name
    text, factory, assumed = import_routings(workbook, name, timezone, options)
    write_new_files(out, {"factory.toml": text.encode()}, force)
    steps = count(sum(len(product.route) for product in factory.products), "operation")
    size = f"{count(len(factory.products), 'part')}, {steps}"
    console.say(f"Wrote {out / 'factory.toml'}: {size}, {count(len(factory.stations), 'station')}.")
    console.say("\nIt assumes this. Where that is wrong, edit the file.", "bold")
    for sentence in assumed[:_MOST]:
        console.say(f"  - {sentence}")
    if len(assumed) > _MOST:
        console.say(f"  ... and {len(assumed) - _MOST:,} more.")


@import_.command()
def autosched(
    folder: Annotated[Path, typer.Argument(help="Holds tool.txt.1l, part.txt, order.txt, ...")],
    out: Annotated[Path, typer.Option(help="The folder for factory.toml, demand.csv, wip.csv.")],
    force: ForceFlag = False,
) -> None:
    """Import AutoSched tables, such as a fab of the SMT2020 set."""
    fab = import_autosched(folder)
    files = {
        "factory.toml": tomli_w.dumps(fab.keys).encode(),
        "demand.csv": csv_bytes(fab.demand),
        "wip.csv": csv_bytes(fab.wip),
    }
    write_new_files(out, files, force)
    factory = fab.factory
    console.say(f"Wrote {', '.join(files)} to {out}.")
    console.say(
        f"{len(factory.stations):,} stations, "
        f"{sum(station.machines for station in factory.stations):,} machines, "
        f"{len(factory.products):,} products, "
        f"{sum(len(product.route) for product in factory.products):,} steps, "
        f"{len(fab.wip) - 1:,} lots in process, {len(fab.demand) - 1:,} orders."
    )
    console.say(
        f"Period {format_duration(factory.period)}, horizon {format_duration(factory.horizon)}, "
        f"flow factor {factory.planning.flow_factor:g}. "
        f"Times in the tables are minutes after the model's start, {fab.start:%Y-%m-%d %H:%M}."
    )
    if fab.left_out:
        rows = [(f"{number:,}", what) for what, number in fab.left_out.items()]
        console.print_table("Left out", [">Count", "What"], rows)

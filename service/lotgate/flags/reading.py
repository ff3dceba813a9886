"""The flags that settle an ambiguous table, and the reading of several tables under them."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, Problem
from lotgate.factory.units import Moment
from lotgate.tables.options import DateOrder, DecimalMark, NumberTimes, TableOptions


def _flag(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="When a table is ambiguous")


DecimalFlag = Annotated[DecimalMark | None, _flag("The decimal mark in 1,500.")]
EncodingFlag = Annotated[str | None, _flag("Of files that are not Unicode, such as cp1250.")]


@dataclass(frozen=True, kw_only=True)
class ReadingFlags:
    """A subclass adds a field for each table, which holds its path or None."""

    date_order: Annotated[DateOrder | None, _flag("How to read 05/01/2026.")] = None
    decimal: DecimalFlag = None
    number_times: Annotated[
        NumberTimes | None, _flag("Whether a time of 46027 is minutes from now or an Excel date.")
    ] = None
    encoding: EncodingFlag = None
    sheet: Annotated[str | None, _flag("The workbook's sheet to read.")] = None

    def read(self, factory: Factory, now: Moment, **readers: Callable[..., Any]) -> dict[str, Any]:
        """The rows of each table that was given, by its field. All problems are raised together."""
        options = TableOptions(**{x.name: getattr(self, x.name) for x in fields(TableOptions)})
        rows, problems = {}, list[Problem]()
        for name, read in readers.items():
            try:
                if path := getattr(self, name):
                    rows[name] = read(path, factory, now, options)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(problems)
        return rows

"""A table that Python code hands over: a list of dicts, or a data frame."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lotgate.factory.errors import InputError
from lotgate.tables.cells import Cell, as_typed

AnyTable: TypeAlias = Any
"""A path, a list of dicts, or a data frame of pandas, Polars or Arrow."""


class InMemory(NamedTuple):
    name: str
    header: list[Cell]
    rows: list[list[Cell]]

    def __str__(self) -> str:
        return self.name


def source_of(table: AnyTable, name: str) -> Path | InMemory | None:
    """Converts a table to what the readers take. None: there is no table, or it has no rows."""
    if table is None or isinstance(table, str | PathLike):
        return None if table is None else Path(table)
    if hasattr(table, "reset_index") and hasattr(table, "columns"):
        if table.columns.has_duplicates:
            raise InputError.at(name, "has two columns of one name")
        # pandas would leave out an index that has a name.
        named = [each for each in table.index.names if each and each not in table.columns]
        table = (table.reset_index(named) if named else table).to_dict("records")
    elif convert := getattr(table, "to_dicts", getattr(table, "to_pylist", None)):
        table = convert()
    rows: list[Any] = list(table) if isinstance(table, Iterable) else [table]
    rows = [each._asdict() if hasattr(each, "_asdict") else each for each in rows]
    if not all(isinstance(each, Mapping) for each in rows):
        raise InputError.at(name, "must be a path, a list of dicts or a data frame")
    keys = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[_cell(row.get(key)) for key in keys] for row in rows]
    return InMemory(name, list(map(str, keys)), cells) if rows else None


def _cell(value: Any) -> Cell:
    """Converts a value to a cell: numbers stay numbers, and a missing value is empty."""
    if (kind := type(value).__name__) in ("timedelta64", "datetime64"):
        value = value.astype(f"{kind}[us]").item()
    if value is None or kind in ("NAType", "NaTType"):
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = float(value)
        return "" if math.isnan(number) else number if abs(number) < 2**53 else str(value)
    return as_typed(value)

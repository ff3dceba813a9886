"""A CSV or Excel file as grids of cells: one per sheet, or per separator that it might use."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lotgate.factory.encoding import decode, read_bytes
from lotgate.factory.errors import InputError
from lotgate.tables import excel
from lotgate.tables.cells import Cell
from lotgate.tables.in_memory import InMemory
from lotgate.tables.options import TableOptions

Source: TypeAlias = str | Path | InMemory
_END = "\0"
"""Appended to CSV text to detect a quote that is never closed: only then is it inside a cell."""


class Line(NamedTuple):
    number: int
    """As an editor shows it."""
    cells: list[Cell]


class Grid(NamedTuple):
    source: str
    lines: Callable[[], Iterator[Line]]
    """The rows that are not empty."""
    sheet: str | None = None
    separator: str | None = None
    only_data: bool = False
    """No row is a comment, a total or a note."""


def grids(source: Source, options: TableOptions, names: Iterable[str]) -> list[Grid]:
    if isinstance(source, InMemory):
        return [
            Grid(
                source.name,
                partial(_tidy, list(enumerate([source.header, *source.rows]))),
                only_data=True,
            )
        ]
    path = Path(source)
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "is an old or password-protected workbook; save it as plain .xlsx or CSV"
        raise InputError.at(str(path), cause)
    if data.startswith(b"PK\x03\x04"):
        return [
            Grid(f"{path}, sheet {name!r}", partial(_tidy, rows), sheet=name)
            for name, rows in excel.read_sheets(data, str(path), options.sheet).items()
        ]
    text = decode(data, str(path), options.encoding, names)
    declared = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)
    return [
        Grid(str(path), partial(_split, text, separator, str(path)), separator=separator)
        for separator in (declared[1] if declared else ",;\t|")
    ]


def _split(text: str, separator: str, source: str) -> Iterator[Line]:
    def rows() -> Iterator[tuple[int, list[str]]]:
        lines = io.StringIO(f"{text}\n{_END}")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        done = 0
        try:
            for cells in reader:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    raise csv.Error("a quote is opened and never closed")
                yield done + 1, cells
                done = reader.line_num
        except csv.Error as error:
            raise InputError.at(f"{source}, row {done + 1}", str(error)) from None

    return _tidy(rows())


def _tidy(rows: Iterable[tuple[int, Iterable[Cell]]]) -> Iterator[Line]:
    for number, raw in rows:
        cells = [_trim(cell) if isinstance(cell, str) else cell for cell in raw]
        if any(cell != "" for cell in cells):
            yield Line(number, cells)


def _trim(text: str) -> str:
    text = text.strip()
    # Exports write ="007" to keep leading zeros, and '=name to keep Excel from running it.
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text

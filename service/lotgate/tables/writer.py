"""Tables out, as CSV or Excel. Names stay text: a spreadsheet never runs one as a formula."""

import csv
import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

from lotgate.factory.errors import InputError
from lotgate.tables import excel

Rows: TypeAlias = Sequence[Sequence[object]]
"""The header, then the data. None is an empty cell."""


def write_tables(path: Path, tables: Mapping[str, Rows]) -> None:
    """A .xlsx file gets a sheet for each table; a .csv file gets the first table."""
    try:
        if path.suffix.lower() == ".xlsx":
            excel.write_sheets(path, tables)
        elif path.suffix.lower() == ".csv":
            path.write_bytes(csv_bytes(next(iter(tables.values()))))
        else:
            raise InputError.at(str(path), "must end in .csv or .xlsx")
    except OSError as error:
        raise InputError.at(str(path), f"cannot be written: {error.strerror}") from None


def csv_bytes(rows: Rows) -> bytes:
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(map(_text, row) for row in rows)
    text = file.getvalue()
    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _text(value: object) -> str:
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)

"""AutoSched's tab-separated tables, whose rows name their file and line in every error."""

import math
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from lotgate.factory.encoding import decode, read_bytes
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.units import Minutes, parse_duration

_DATE_FORMATS = ("%m/%d/%y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%m/%d/%y %H:%M", "%m/%d/%Y %H:%M")


class Row:
    def __init__(self, where: str, cells: dict[str, str]) -> None:
        self._where, self._cells = where, cells

    def error(self, column: str, cause: str) -> InputError:
        return InputError.at(f"{self._where}, {column}", cause)

    def get(self, column: str) -> str:
        return self._cells.get(column.upper(), "")

    def text(self, column: str) -> str:
        if not (text := self.get(column)):
            raise self.error(column, "is missing")
        return text

    def name(self, column: str, what: str, known: Collection[str]) -> str:
        if (name := self.text(column)) not in known:
            raise self.error(column, unknown(what, name, known))
        return name

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.get(column):
            return default
        text = self.text(column)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value < 1e12:
            raise self.error(column, f"{text[:40]!r} is not a number of at least 0")
        return value

    def minutes(self, column: str, unit_column: str, default: float | None = None) -> Minutes:
        value = self.number(column, default)
        try:
            return value and value * parse_duration(f"1 {self.get(unit_column)}")
        except ValueError:
            raise self.error(unit_column, f"unknown unit {self.get(unit_column)[:40]!r}") from None

    def spread(self, prefix: str, distribution: str, unit_column: str) -> Minutes:
        """Half the width of a uniform distribution; 0 for any other."""
        uniform = self.get(distribution) == "uniform"
        return self.minutes(f"{prefix}2", unit_column, 0) / 2 if uniform else 0.0

    def date(self, column: str) -> datetime:
        text = self.text(column)
        for form in _DATE_FORMATS:
            with suppress(ValueError):
                return datetime.strptime(text, form)
        raise self.error(column, f"{text[:40]!r} is not a date such as 01/31/18 07:30:00")


class Folder:
    def __init__(self, path: Path) -> None:
        if not path.is_dir():
            raise InputError.at(str(path), "is not a folder")
        self.path = path
        self._files = {each.name.casefold(): each for each in path.iterdir()}

    def rows(self, *names: str, required: bool = False) -> list[Row]:
        """Reads the rows of the first of these files that exists."""
        file = next(filter(None, (self._files.get(name.casefold()) for name in names)), None)
        lines = decode(read_bytes(file), str(file)).split("\n") if file else [""]
        header = [cell.strip().upper() for cell in lines[0].split("\t")]
        rows = []
        for number, line in enumerate(lines[1:], 2):
            if line.strip():
                cells = (cell.strip() for cell in line.split("\t"))
                rows.append(Row(f"{file}, row {number}", dict(zip(header, cells, strict=False))))
        if required and not rows:
            raise InputError.at(str(self.path), f"has no rows in a file {names[0]}")
        return rows

"""Reads the rows of the two tables, from whichever files and sheets hold them."""

import re
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

from lotgate.factory.errors import InputError
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.units import DAY, Minutes
from lotgate.tables.columns import Table
from lotgate.tables.fields import Fields
from lotgate.tables.grids import Grid, grids
from lotgate.tables.header import find_header, has_table
from lotgate.tables.options import TableOptions
from lotgate.tables.reader import read_rows
from lotgate.tables.records import Records
from lotgate.tables.routings.columns import CENTRES, ROUTINGS
from lotgate.tables.times import TimeReader

_UNLIMITED = ("unlimited", "infinite", "inf", "ext", "external", "outside")
_CENTRES_TITLE = re.compile(r"work.?cent|resource|station", re.IGNORECASE)


class RoutingRow(NamedTuple):
    row: Fields
    """Where it was read, so that a problem found later can name the row."""
    part: str
    description: str
    step: str
    centre: str
    setup: Minutes
    run: Minutes
    outside: Minutes
    transport: Minutes
    alternatives: list[str]
    yield_: float
    lot_size: int | None


class Centre(NamedTuple):
    row: Fields
    name: str
    machines: int | None
    """0: it has no limit."""
    shifts: str


class Sheets:
    """The rows of the routings table and of the work centres table.

    Attributes:
        centre_table, centres: None if no file has that table.
        assumed: What the import had to assume, as sentences for the user.
    """

    def __init__(self, paths: Sequence[Path], options: TableOptions) -> None:
        self._options, self.assumed = options, list[str]()
        files = [each for path in paths for each in _files(path)]
        self._grids = {path: grids(path, options, ()) for path in files}
        self.routing_table = self._open(ROUTINGS, self._grids, set())
        self._last_part = ""
        self.operations = read_rows(self.routing_table, self._operation, "pieces")
        if not self.operations:
            raise InputError.at(self.routing_table.header.grid.source, "has no operations")
        self._note_units()
        self.centre_table, self.centres = self._centres(named_files=len(paths) > 1)

    def _open(self, table: Table, sources: dict[Path, list[Grid]], names: set[str]) -> Records:
        fitting = [path for path, found in sources.items() if has_table(found, table)]
        if len(fitting) > 1:
            raise InputError.at(", ".join(map(str, fitting)), f"each could be the {table.name}")
        path = (fitting or list(sources))[0]
        header = find_header(sources[path], table, str(path))
        return Records(header, table, names, self._options, TimeReader(UTC, 0.0))

    def _centres(self, named_files: bool) -> tuple[Records | None, list[Centre] | None]:
        taken = self.routing_table.header.grid.source
        meant: dict[Path, list[Grid]] = {}
        for path, found in self._grids.items():
            for grid in (each for each in found if each.source != taken):
                titled = _CENTRES_TITLE.search(grid.sheet or path.stem)
                if named_files or titled or has_table([grid], CENTRES):
                    meant.setdefault(path, []).append(grid)
        if not meant:
            return None, None
        records = self._open(CENTRES, meant, {each.centre for each in self.operations})
        return records, read_rows(records, _centre)

    def _operation(self, row: Fields) -> RoutingRow:
        # Lists often name a part on its first row only.
        self._last_part = row.text("product", required=not self._last_part) or self._last_part
        step = row.text("step", required="step" in self.routing_table.header.columns) or ""
        others = re.split(r"\s*[,;|]\s*", row.text("alternatives") or "")
        return RoutingRow(
            row=row,
            part=self._last_part,
            description=row.remark("description"),
            step=re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", step),
            centre=row.text("station") or "",
            setup=row.duration("setup") or 0.0,
            run=self._run(row),
            outside=self._outside(row),
            transport=row.duration("transport") or 0.0,
            alternatives=[each for each in others if each],
            yield_=self._yield(row),
            lot_size=row.count("lotsize", MAX_QUANTITY, required=False) or None,
        )

    def _run(self, row: Fields) -> Minutes:
        heading = self.routing_table.header.columns["run"]
        if heading.is_rate:
            return (heading.unit or 1.0) / pieces if (pieces := row.number("run")) else 0.0
        return (row.duration("run") or 0.0) / (heading.per or 1)

    def _outside(self, row: Fields) -> Minutes:
        heading = self.routing_table.header.columns.get("outside")
        bare = heading and not heading.unit and re.fullmatch(r"[\d.,]+", row.word("outside"))
        return (row.duration("outside") or 0.0) * (DAY if bare else 1)

    def _yield(self, row: Fields) -> float:
        good, scrap = self._share(row, "yield"), self._share(row, "scrap")
        share = good or 1 - (scrap or 0)
        if not 0.01 <= share <= 1:
            row.refuse("yield" if good else "scrap", "must leave from 1% to 100% of the pieces")
        return round(share, 9)

    def _share(self, row: Fields, column: str) -> float | None:
        """Reads a percentage as a share of 1. Excel stores 95% as 0.95, and people type 95."""
        if (number := row.number(column)) is None:
            return None
        if "%" in row.word(column) or number > 1:
            return number / 100
        if column == "scrap" and number:
            self.assume("Scrap below 0.5 is a share, as Excel stores it: 0.02 is 2%.")
            return number / 100 if number >= 0.5 else number
        return number

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumed:
            self.assumed.append(sentence)

    def _note_units(self) -> None:
        header = self.routing_table.header
        for name, heading in header.columns.items():
            if name in ("setup", "run", "outside", "transport") and not heading.unit:
                unit = "days" if name == "outside" else "minutes"
                if heading.is_rate or heading.key in ("rate", "runrate"):
                    cause = "names no unit; write it as 'Run (pcs/h)' or 'Run (min/pc)'"
                    raise InputError.at(f"{header.grid.source}, {heading.text}", cause)
                self.assume(f"Bare numbers under {heading.text!r} are {unit}.")
        run = header.columns["run"]
        if not (run.per or run.is_rate):
            self.assume(f"{run.text!r} is the time for one piece.")


def _centre(row: Fields) -> Centre:
    unlimited = row.word("machines") in _UNLIMITED
    machines = 0 if unlimited else row.count("machines", 10_000, required=False)
    return Centre(row, row.text("station", required=True) or "", machines, row.word("shifts"))


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = [each for each in sorted(path.iterdir()) if each.suffix.lower() in (".csv", ".xlsx")]
    if not (found := [each for each in found if not each.name.startswith(("~$", "."))]):
        raise InputError.at(str(path), "holds no .csv or .xlsx file")
    return found

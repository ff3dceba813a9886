"""Finds a table's header row among titles and notes, and which heading is which column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple
from warnings import warn

from lotgate.factory.encoding import InputWarning
from lotgate.factory.errors import InputError, Problem
from lotgate.tables.cells import Cell
from lotgate.tables.columns import Column, Table
from lotgate.tables.grids import Grid
from lotgate.tables.headings import Heading, heading

_ROWS_SEARCHED = 50
_LOOKS_LIKE = {
    "a quantity": r"qty|quantit|pieces|pcs|wafers|lots|units|shipped|delivered|scrap|yield|stock",
    "a status": r"status|state\b|closed|cancel|complete|\bdone|active|obsolete",
    "a date": r"\bdate|date\b|\bdue|deadline",
    "a time": r"time\b|hours|\bhrs|minutes|\bdays|shift",
}


class Header(NamedTuple):
    grid: Grid
    number: int
    cells: list[Cell]
    columns: dict[str, Heading]
    times_of_day: dict[str, Heading]
    """By column: a second one that holds its time of day, as "due time" beside "due date"."""
    unread: list[Heading]
    """The headings that fit no column, and have not been warned of."""


class _Candidate(NamedTuple):
    """A row that may be the header, and the required columns that it lacks."""

    grid: Grid
    number: int
    cells: list[Cell]
    missing: list[str]


def find_header(grids: Sequence[Grid], table: Table, source: str) -> Header:
    candidates = [each for grid in grids if (each := _best_row(grid, table))]
    found = [each for each in candidates if not each.missing]
    keys = [heading(0, each.grid.sheet or "").key for each in found]
    named = [each for each, key in zip(found, keys, strict=True) if key == table.name]
    named += [each for each, key in zip(found, keys, strict=True) if key in table.sheets.split()]
    if len(found) > 1 and found[0].grid.sheet and not named:
        sheets = ", ".join(repr(each.grid.sheet) for each in found)
        raise InputError.at(source, f"the sheets {sheets} all fit; choose one with --sheet")
    if found:
        return _header((named or found)[0], table)
    wanted = ", ".join(column.name for column in table.columns if column.required)
    if not candidates:
        raise InputError.at(source, f"is empty; a {table.name} table has the columns {wanted}")
    nearest = min(candidates, key=lambda each: len(each.missing))
    seen = ", ".join(repr(str(cell)[:40]) for cell in nearest.cells[:12])
    cause = f"no column for {', '.join(nearest.missing)} among {seen}; the header needs {wanted}"
    raise InputError.at(f"{nearest.grid.source}, row {nearest.number}", cause)


def _best_row(grid: Grid, table: Table) -> _Candidate | None:
    rows = []
    with suppress(InputError):  # Quotes make no sense under the wrong separator.
        for number, cells in islice(grid.lines(), _ROWS_SEARCHED):
            rows.append(_Candidate(grid, number, cells, _missing(cells, table)))
    return min(rows, key=lambda each: len(each.missing), default=None)


def has_table(grids: Sequence[Grid], table: Table) -> bool:
    return any((best := _best_row(grid, table)) and not best.missing for grid in grids)


def _missing(cells: Sequence[Cell], table: Table) -> list[str]:
    headings = _headings(cells)
    return [each.name for each in table.columns if each.required and not _fits(headings, each)]


def _headings(cells: Sequence[Cell]) -> list[Heading]:
    return [heading(place, str(cell)[:200]) for place, cell in enumerate(cells[:1000]) if cell]


def _fits(headings: Sequence[Heading], column: Column) -> list[tuple[int, Heading]]:
    ranked = ((column.rank(each.key), each) for each in headings)
    return sorted(
        (rank, each)
        for rank, each in ranked
        if rank is not None and (column.holds_time or not (each.unit or each.per))
    )


def _header(row: _Candidate, table: Table) -> Header:
    headings, where = _headings(row.cells), f"{row.grid.source}, row {row.number}"
    header = Header(row.grid, row.number, row.cells, columns={}, times_of_day={}, unread=[])
    problems, rivals = [], []
    for column in table.columns:
        if not (fits := _fits(headings, column)):
            continue
        (rank, best), *others = fits
        header.columns[column.name] = best
        rivals += [(column.name, other) for _, other in others]
        if others and others[0][0] == rank:
            both = f"{best.text!r} and {others[0][1].text!r} could both be {column.name}"
            problems.append(Problem(where, f"{both}; give that name to just one of them"))
        elif column.holds_time:
            times = [each for _, each in others if each.key.endswith("time")]
            times += [each for each in headings if each.key == "time" and column.required]
            if times:
                header.times_of_day[column.name] = times[0]
    if problems:
        raise InputError(problems)
    for each in headings:
        if each not in (*header.columns.values(), *header.times_of_day.values()):
            if message := _why_unread(each, header, table, rivals):
                warn(f"{where}: {message}", InputWarning, stacklevel=1)
            else:
                header.unread.append(each)
    return header


def _why_unread(
    other: Heading, header: Header, table: Table, rivals: list[tuple[str, Heading]]
) -> str | None:
    """What to say of a column that is not read, if it might change the plan."""
    for name, rival in rivals:
        if rival == other:
            chosen = header.columns[name]
            return f"{chosen.text!r} is taken for {name}, and {other.text!r} is not read"
    absent = [column.name for column in table.columns if column.name not in header.columns]
    words = other.text.casefold().replace("_", " ")
    for name in get_close_matches(re.split(r"\s*[(\[]", words)[0], absent, n=1, cutoff=0.8):
        return f"the column {other.text!r} is ignored; did you mean {name!r}?"
    for what, pattern in _LOOKS_LIKE.items():
        if re.search(pattern, words):
            return f"the column {other.text!r} looks like {what}, and is not read"
    return None

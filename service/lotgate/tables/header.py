"""Finding a table's header among titles and notes, and its columns among others."""

import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple
from warnings import warn

from lotgate.factory.encoding import InputWarning
from lotgate.factory.errors import InputError, Problem
from lotgate.tables.columns import Column, Table
from lotgate.tables.grids import Cell, Grid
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
    clocks: dict[str, Heading]
    """By column: a second one that holds its time of day, as "due time" beside "due date"."""
    others: list[Heading]
    """Those that are not read, and of which nothing has been said."""


def find_header(grids: Sequence[Grid], table: Table, source: str) -> Header:
    tries = [_best_row(grid, table) for grid in grids]
    found = [each for each in tries if each and not _missing(each[2], table)]
    keys = [heading(0, grid.sheet or "").key for grid, _, _ in found]
    named = [each for each, key in zip(found, keys, strict=True) if key == table.name]
    named += [each for each, key in zip(found, keys, strict=True) if key in table.sheets.split()]
    if len(found) > 1 and found[0][0].sheet and not named:
        sheets = ", ".join(repr(grid.sheet) for grid, _, _ in found)
        raise InputError.at(source, f"the sheets {sheets} all fit; choose one with --sheet")
    if found:
        return _header(*(named or found)[0], table)
    wanted = ", ".join(column.name for column in table.columns if column.required)
    nearest = min(filter(None, tries), key=lambda each: len(_missing(each[2], table)), default=None)
    if nearest is None:
        raise InputError.at(source, f"is empty; a {table.name} table has the columns {wanted}")
    grid, number, cells = nearest
    seen = ", ".join(repr(str(cell)[:40]) for cell in cells[:12])
    cause = f"no column for {', '.join(_missing(cells, table))} among {seen}"
    raise InputError.at(f"{grid.source}, row {number}", f"{cause}; the header needs {wanted}")


def _best_row(grid: Grid, table: Table) -> tuple[Grid, int, list[Cell]] | None:
    best = None
    with suppress(InputError):  # Quotes make no sense under the wrong separator.
        for number, cells in islice(grid.lines(), _ROWS_SEARCHED):
            if best is None or len(_missing(cells, table)) < len(_missing(best[2], table)):
                best = grid, number, cells
    return best


def has_table(grids: Sequence[Grid], table: Table) -> bool:
    tries = (_best_row(grid, table) for grid in grids)
    return any(each and not _missing(each[2], table) for each in tries)


def fitting_columns(cells: Sequence[Cell], table: Table) -> set[str]:
    headings = _headings(cells)
    return {column.name for column in table.columns if _fits(headings, column)}


def _missing(cells: Sequence[Cell], table: Table) -> list[str]:
    found = fitting_columns(cells, table)
    return [column.name for column in table.columns if column.required and column.name not in found]


def _headings(cells: Sequence[Cell]) -> list[Heading]:
    return [heading(place, str(cell)[:200]) for place, cell in enumerate(cells[:1000]) if cell]


def _fits(headings: Sequence[Heading], column: Column) -> list[tuple[int, Heading]]:
    ranked = ((column.rank(each.key), each) for each in headings)
    return sorted(
        (rank, each)
        for rank, each in ranked
        if rank is not None and (column.holds_time or not (each.unit or each.per))
    )


def _header(grid: Grid, number: int, cells: list[Cell], table: Table) -> Header:
    headings, where = _headings(cells), f"{grid.source}, row {number}"
    header = Header(grid, number, cells, {}, {}, [])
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
            clocks = [each for _, each in others if each.key.endswith("time")]
            clocks += [each for each in headings if each.key == "time" and column.required]
            if clocks:
                header.clocks[column.name] = clocks[0]
    if problems:
        raise InputError(problems)
    for each in headings:
        if each not in (*header.columns.values(), *header.clocks.values()):
            if message := _why_unread(each, header, table, rivals):
                warn(f"{where}: {message}", InputWarning, stacklevel=1)
            else:
                header.others.append(each)
    return header


def _why_unread(
    other: Heading, header: Header, table: Table, rivals: list[tuple[str, Heading]]
) -> str | None:
    """What to say of a column that is not read, if it might change the plan."""
    for name, rival in rivals:
        if rival == other:
            return (
                f"{header.columns[name].text!r} is taken for {name}, and {other.text!r} is not read"
            )
    absent = [column.name for column in table.columns if column.name not in header.columns]
    words = other.text.casefold().replace("_", " ")
    for name in get_close_matches(re.split(r"\s*[(\[]", words)[0], absent, n=1, cutoff=0.8):
        return f"the column {other.text!r} is ignored; did you mean {name!r}?"
    for what, pattern in _LOOKS_LIKE.items():
        if re.search(pattern, words):
            return f"the column {other.text!r} looks like {what}, and is not read"
    return None

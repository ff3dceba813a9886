"""Finding a table's header among titles and notes, and its columns among others."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple
from warnings import warn

from lotgate.factory.encoding import InputWarning
from lotgate.factory.errors import InputError, Problem
from lotgate.factory.units import Minutes, parse_duration
from lotgate.tables.columns import Column, Table
from lotgate.tables.grids import Cell, Grid

_ROWS_SEARCHED = 50
_NOTE = re.compile(r"[(\[](.*?)[)\]]|[ _/](?:in[ _])?(utc|[a-z]{1,7})$")
_HARMLESS_NOTE = re.compile(r"lots?|optional|required|local|y(es)?/no?|[dmyhs]{2,4}[-/. :dmyhs]+")


class Heading(NamedTuple):
    """One cell of the header, such as "Remaining (h)"."""

    place: int
    text: str
    key: str
    unit: Minutes | None = None
    note: str = ""


class Header(NamedTuple):
    grid: Grid
    number: int
    cells: list[Cell]
    columns: dict[str, Heading]
    clocks: dict[str, Heading]
    """By column: a second one that holds its time of day, as "due time" beside "due date"."""


def find_header(grids: Sequence[Grid], table: Table, source: str) -> Header:
    tries = [_best_row(grid, table) for grid in grids]
    found = [each for each in tries if each and not _missing(each[2], table)]
    named = [each for each in found if (each[0].sheet or "").strip().casefold() == table.name]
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


def fitting_columns(cells: Sequence[Cell], table: Table) -> set[str]:
    headings = _headings(cells)
    return {column.name for column in table.columns if _fits(headings, column)}


def _missing(cells: Sequence[Cell], table: Table) -> list[str]:
    found = fitting_columns(cells, table)
    return [column.name for column in table.columns if column.required and column.name not in found]


def _headings(cells: Sequence[Cell]) -> list[Heading]:
    return [_heading(place, str(cell)[:200]) for place, cell in enumerate(cells[:1000]) if cell]


def _heading(place: int, text: str) -> Heading:
    words = " ".join(text.casefold().split())
    unit, note = None, ""
    if match := _NOTE.search(words):
        said = (match[1] or match[2] or "").removeprefix("in ").strip()
        with suppress(ValueError):
            unit = parse_duration(f"1 {said}") if said.isalpha() else None
        if unit or said == "utc" or _HARMLESS_NOTE.fullmatch(said if match[1] else ""):
            words, note = words.replace(match[0], ""), said
    words = re.sub(r"number|\bnum$|\bnr\b|(?<=\w) ?#", "no", words)
    return Heading(place, text, re.sub(r"[\W_]", "", words), unit, note)


def _fits(headings: Sequence[Heading], column: Column) -> list[tuple[int, Heading]]:
    ranked = ((column.rank(each.key), each) for each in headings)
    return sorted(
        (rank, each)
        for rank, each in ranked
        if rank is not None and (column.holds_time or not each.unit)
    )


def _header(grid: Grid, number: int, cells: list[Cell], table: Table) -> Header:
    headings, where = _headings(cells), f"{grid.source}, row {number}"
    header = Header(grid, number, cells, {}, {})
    problems = []
    for column in table.columns:
        if not (fits := _fits(headings, column)):
            continue
        (rank, best), *others = fits
        header.columns[column.name] = best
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
    for message in _near_misses(headings, header, table):
        warn(f"{where}: {message}", InputWarning, stacklevel=1)
    return header


def _near_misses(headings: Sequence[Heading], header: Header, table: Table) -> Iterator[str]:
    absent = [column.name for column in table.columns if column.name not in header.columns]
    for heading in set(headings) - {*header.columns.values(), *header.clocks.values()}:
        first_word = re.split(r"\s*[(\[]", heading.text.casefold())[0]
        for name in get_close_matches(first_word, absent, n=1, cutoff=0.8):
            yield f"the column {heading.text!r} is ignored; did you mean {name!r}?"

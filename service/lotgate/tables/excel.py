"""Reads and writes Excel workbooks through openpyxl, an optional dependency."""

import io
import re
import warnings
import zipfile
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

from lotgate.factory.encoding import as_seen
from lotgate.factory.errors import InputError, LimitError, unknown
from lotgate.tables.cells import Cell, as_typed

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_CELLS = 5_000_000

_LEFT_TO_EXCEL = re.compile(rb"fullCalcOnLoad=.(1|true)")
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")

_Rows: TypeAlias = list[tuple[int, list[Cell]]]


def _need_openpyxl(source: str) -> None:
    if not find_spec("openpyxl"):
        raise InputError.at(source, "Excel files need an extra: pip install 'lotgate[excel]'")


def read_sheets(data: bytes, source: str, only: str | None) -> dict[str, _Rows]:
    """The visible sheets, or the one named. Dates and times come as ISO text."""
    _need_openpyxl(source)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise LimitError.at(source, f"unpacks to over {MAX_UNPACKED_BYTES // 2**20} MB")
            with warnings.catch_warnings(action="ignore"):
                return dict(_sheets(data, archive, source, only))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged file causes.
        what = "a cell or a row number is damaged" if type(error) is ValueError else error
        cause = f"is not a workbook that can be read ({what}); save it as .xlsx or CSV"
        raise InputError.at(source, cause) from None


def sheet_names(path: Path) -> list[str]:
    """The visible sheets of a file that has been read without fault. CSV and pipes have none."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return []
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        sheets = load_workbook(file, read_only=True).worksheets
    return [each.title for each in sheets if each.sheet_state == "visible"]


def _sheets(
    data: bytes, archive: zipfile.ZipFile, source: str, only: str | None
) -> Iterator[tuple[str, _Rows]]:
    from openpyxl import load_workbook

    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(data), read_only=True)
    names = [each.title for each in values.worksheets if each.sheet_state == "visible"]
    if only is not None:
        names = [name for name in values.sheetnames if name.casefold() == only.casefold()]
        if not names:
            raise InputError.at(source, unknown("sheet", only, values.sheetnames))
    # Programs that cannot calculate store 0 for each formula, and leave the rest to Excel.
    books = (each for each in archive.namelist() if each.endswith("workbook.xml"))
    left_to_excel = any(_LEFT_TO_EXCEL.search(archive.read(each)) for each in books)
    for name in names:
        sheet: Any = values[name]
        rows = dict(_rows(sheet, formulas[name], source, left_to_excel))
        _fill_merged(rows, archive.read(sheet._worksheet_path))
        yield name, list(rows.items())


def _fill_merged(rows: dict[int, list[Cell]], sheet: bytes) -> None:
    """Copies the value of a cell that is merged over several rows into each of them."""
    from openpyxl.utils import column_index_from_string

    numbers = sorted(rows)
    for letters, top, bottom in _MERGED.findall(sheet):
        place, first = column_index_from_string(letters.decode()) - 1, rows.get(int(top), [])
        below = numbers[bisect_right(numbers, int(top)) : bisect_right(numbers, int(bottom))]
        for row in (rows[number] for number in below if place < len(first)):
            if any(cell != "" for cell in row):
                row += [""] * (place + 1 - len(row))
                row[place] = first[place]


def _rows(
    values: Any, formulas: Any, source: str, left_to_excel: bool
) -> Iterator[tuple[int, list[Cell]]]:
    values.reset_dimensions()  # Some programs declare them wrongly.
    formulas.reset_dimensions()
    count = 0
    for number, (row, raw) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        count += len(row) + 1
        if count > MAX_CELLS:
            raise LimitError.at(source, f"has a sheet of more than {MAX_CELLS:,} cells")
        if row:
            yield number, [_cell(*pair, left_to_excel) for pair in zip(row, raw, strict=True)]


def _cell(cell: Any, formula: Any, left_to_excel: bool) -> Cell:
    match cell.value:
        case 0 if formula.data_type == "f" and left_to_excel:
            return "#UNCALCULATED!"
        case None if formula.data_type == "f" and cell.data_type == "n":
            return "#UNCALCULATED!"
        case None:
            return ""
        case bool(value):
            return str(value)
        case int(value) if value >= 2**53:
            return str(value)
        case int(value) | float(value):
            return float(value)
        case date() | time() | timedelta() as value:
            return as_typed(value)
        case value:
            return as_seen(str(value))


def write_sheets(path: Path, sheets: Mapping[str, Sequence[Sequence[object]]]) -> None:
    """The first row of each sheet is its header. Text stays text, whatever it starts with."""
    _need_openpyxl(str(path))
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book: Any = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        # Excel bars these characters and longer names. openpyxl numbers those that then repeat.
        sheet = book.create_sheet(re.sub(r"[][:*?/\\]|^'|'$", "_", name[:27]))
        sheet.freeze_panes = "A2"
        for row in rows:
            sheet.append([v.replace(tzinfo=None) if isinstance(v, datetime) else v for v in row])
        for place, column in enumerate(sheet.columns, 1):
            column[0].font = Font(bold=True)
            width = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[get_column_letter(place)].width = min(width, 60) + 3
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type, cell.quotePrefix = "s", True
                elif isinstance(cell.value, datetime):
                    cell.number_format = "ddd yyyy-mm-dd hh:mm"
    book.save(path)

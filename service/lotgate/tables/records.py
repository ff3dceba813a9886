"""The data rows under a header, with what the whole file says about its numbers and dates."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, tzinfo
from itertools import islice
from warnings import warn

from lotgate.factory.encoding import InputWarning
from lotgate.factory.errors import InputError, LimitError, Problem
from lotgate.factory.units import DAY, Minutes, Moment, to_datetime
from lotgate.tables.cells import Cell, show
from lotgate.tables.columns import Table
from lotgate.tables.dates import date_orders, read_stamp
from lotgate.tables.grids import Line
from lotgate.tables.header import Header
from lotgate.tables.headings import Heading
from lotgate.tables.numbers import decimal_mark, readings
from lotgate.tables.options import DateOrder, DecimalMark, NumberTimes, TableOptions
from lotgate.tables.times import NUMBER, TimeReader

MAX_ROWS = 200_000
MAX_PROBLEMS = 100

_EXCEL_1970 = 25_569  # Excel's day number for 1970-01-01.
_SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab"}
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt)( lots)?:?", re.IGNORECASE)
_RULE = re.compile(r"[-=:+ ]*|```\w*")


class Records:
    """A table's data rows. It gathers problems, so that `check` reports all bad rows together."""

    def __init__(
        self,
        header: Header,
        table: Table,
        names: set[str],
        options: TableOptions,
        reader: TimeReader,
    ) -> None:
        """`names` are the factory's products, stations and steps; they tell data from notes."""
        self.header = header
        self._names, self._options = names, options
        self._problems: list[Problem] = []
        self.lines = list(self._data())
        timed = [column.name for column in table.columns if column.holds_time]
        numeric = [*timed, "lots", "machines", "yield", "scrap"]
        self.mark = options.decimal or self._decimal_mark(numeric)
        orders = {options.date_order} if options.date_order else date_orders(self._texts(timed))
        reader = replace(reader, date_orders=orders, mark=self.mark)
        self.time_readers = {name: _adapted(reader, each) for name, each in header.columns.items()}
        self._is_serial = {name: self._holds_serial_dates(name, reader.now) for name in timed}
        for other in header.unread:
            cells = {show(_at(line, other)) for line in self.lines[:20]} - {""}
            if cells and all(map(_is_date, cells)):
                self.warn(f"the column {other.text!r} holds dates, and is not read")

    def warn(self, message: str) -> None:
        warn(f"{self.header.grid.source}: {message}", InputWarning, stacklevel=1)

    def cell(self, line: Line, column: str) -> Cell:
        return _at(line, self.header.columns.get(column))

    def moment(self, line: Line, column: str, bare_time: Minutes = 0.0) -> Moment:
        cell, time = self.cell(line, column), show(_at(line, self.header.times_of_day.get(column)))
        if self._is_serial[column] and (days := self._number(cell)) is not None:
            cell = self._from_serial(days, column)
        if ":" in time and (stamp := read_stamp(show(cell))) and not stamp.time_of_day:
            cell = re.sub(r"[T ]0?0:00(:00)?$", "", show(cell)) + " " + time
        return self.time_readers[column].moment(cell, bare_time)

    def refuse(self, line: Line, cause: str, column: str | None = None) -> None:
        heading = self.header.columns.get(column or "")
        where = f"{self.header.grid.source}, row {line.number}"
        self._problems.append(Problem(f"{where}, {heading.text}" if heading else where, cause))
        if len(self._problems) >= MAX_PROBLEMS:
            self._problems.append(Problem(where, "reading stops here, after too many problems"))
            self.check()

    def check(self) -> None:
        if self._problems:
            raise InputError(self._problems)

    def _data(self) -> Iterator[Line]:
        header = self.header
        below = (line for line in header.grid.lines() if line.number > header.number)
        lines = list(islice(below, MAX_ROWS + 1))
        if len(lines) > MAX_ROWS:
            raise LimitError.at(header.grid.source, f"has more than {MAX_ROWS:,} rows")
        if header.grid.only_data:
            yield from lines
            return
        while lines and self._is_footnote(lines[-1]):
            where = f"{header.grid.source}, row {lines.pop().number}"
            warn(f"{where} is taken for a note, and skipped", InputWarning, stacklevel=1)
        for line in lines:
            if self._is_decoration(line):
                continue
            if header.grid.separator and any(line.cells[len(header.cells) :]):
                name = _SEPARATOR_NAMES.get(header.grid.separator, "bar")
                self.refuse(line, f"has more cells than the header; quote text that holds a {name}")
            elif self._swallowed_a_row(line):
                self.refuse(line, "a quote is opened here and takes in the rows below")
            else:
                yield line

    def _swallowed_a_row(self, line: Line) -> bool:
        separator = self.header.grid.separator
        later = (text.split(separator) for c in line.cells for text in show(c).split("\n")[1:])
        return bool(separator) and any(
            len(cells) >= len(self.header.columns) and self._names.intersection(cells)
            for cells in later
        )

    def _is_footnote(self, line: Line) -> bool:
        first, *rest = (show(cell) for cell in line.cells if cell != "")
        named = self._names.intersection([first, *re.split(r"[\s,;|]", first)])
        return " " in first and not (rest or named or self._is_decoration(line))

    def _is_decoration(self, line: Line) -> bool:
        """Whether the row holds no data: a repeated header, a ruled line, a comment or a total."""
        texts = [show(cell) for cell in line.cells if cell != ""]
        if line.cells == self.header.cells or all(map(_RULE.fullmatch, texts)):
            return True
        if texts[0].startswith("#") and (len(texts) == 1 or texts[0][1:2] == " "):
            return texts[0] not in self._names
        return bool(_TOTAL.fullmatch(texts[0])) and not self._names.intersection(texts)

    def _texts(self, columns: Iterable[str]) -> set[str]:
        cells = {self.cell(line, name) for name in columns for line in self.lines}
        return {show(cell) for cell in cells if isinstance(cell, str) and cell}

    def _decimal_mark(self, columns: Iterable[str]) -> DecimalMark | None:
        texts = (text for text in self._texts(columns) if not read_stamp(text))
        shown = decimal_mark(number for text in texts for number in NUMBER.findall(text))
        # Where the comma marks decimals, programs separate cells with something else.
        return shown or (DecimalMark.point if self.header.grid.separator == "," else None)

    def _number(self, cell: Cell) -> float | None:
        if isinstance(cell, float):
            return cell
        found = readings(cell)
        return found.get(self.mark or DecimalMark.point, next(iter(found.values()), None))

    def _holds_serial_dates(self, column: str, now: Moment) -> bool:
        """Whether its numbers are dates that lost their format: Excel counts days from 1900."""
        if column not in self.header.columns or self.header.columns[column].unit:
            return False
        if self._options.number_times:
            return self._options.number_times is NumberTimes.excel
        today = _EXCEL_1970 + now / DAY
        numbers = (self._number(self.cell(line, column)) for line in self.lines)
        return all(today - 400 < each < today + 800 for each in numbers if each is not None)

    def _from_serial(self, days: float, column: str) -> str:
        if not _EXCEL_1970 < days < 100_000:
            raise ValueError(f"{days:g} is not one of Excel's date numbers")
        text = f"{to_datetime(round((days - _EXCEL_1970) * DAY * 60) / 60):%Y-%m-%d %H:%M:%S}"
        if self._options.number_times or "date" in self.header.columns[column].key:
            return text
        raise ValueError(
            f"{days:g} may be minutes from now, or Excel's number for {text[:10]}; "
            "settle it with --number-times minutes or --number-times excel"
        )


def _adapted(reader: TimeReader, heading: Heading) -> TimeReader:
    """The reader with what a heading says: "(UTC)", "(dd/mm/yyyy)" or a unit such as "(h)"."""
    zone: tzinfo = UTC if heading.note == "utc" else reader.zone
    spelt = "".join(dict.fromkeys(re.findall("[dmy]", heading.note)))
    orders = [order for order in DateOrder if order == spelt] or reader.date_orders
    return replace(reader, zone=zone, date_orders=orders, unit=heading.unit or 1.0)


def _at(line: Line, heading: Heading | None) -> Cell:
    return line.cells[heading.place] if heading and heading.place < len(line.cells) else ""


def _is_date(text: str) -> bool:
    return not text.isdecimal() and read_stamp(text) is not None

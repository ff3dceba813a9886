"""The cells of one row, each read as what its column holds."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import TypeVar

from lotgate.factory.errors import unknown
from lotgate.factory.fields import check_name
from lotgate.factory.units import Minutes, Moment
from lotgate.tables.cells import Cell, show
from lotgate.tables.grids import Line
from lotgate.tables.numbers import read_number
from lotgate.tables.records import Records

_T = TypeVar("_T")

_NOTHING = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "null", "none", "\\n"}
_YES = {"yes", "y", "true", "t", "x", "1", "ja", "wahr", "oui", "held", "hold", "on hold"}
_NO = {"no", "n", "false", "f", "0", "nein", "falsch", "non"}
_PRIORITIES = {"low": 0, "normal": 0, "standard": 0, "medium": 0, "super hot": 2}
_PRIORITIES |= dict.fromkeys(_NO, 0) | dict.fromkeys({"high", "hot", "rush", "urgent"} | _YES, 1)
_EXCEL_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
_MAX_PRIORITY = 100
UNIT_WORDS = {
    "lots": "lots?|batch|batches",
    "pieces": "pcs?|pce|pieces?|ea|each|st|stk|stück|units?|parts?|wafers?",
}


class Names:
    """Finds a name despite its case, its spacing, and the leading zeros that Excel drops."""

    def __init__(self, what: str, names: Iterable[str], owner: str = "") -> None:
        self._what, self._owner, self._names = what, owner, dict.fromkeys(names)
        self._loose: dict[str, list[str]] = {}
        for name in self._names:
            self._loose.setdefault(loosely(name), []).append(name)

    def knows(self, text: str) -> bool:
        return loosely(text) in self._loose

    def find(self, text: str) -> str:
        found = [text] if text in self._names else self._loose.get(loosely(text), [])
        if len(found) != 1:
            raise ValueError(self._owner + unknown(self._what, text, self._names))
        return found[0]


def loosely(name: str) -> str:
    words = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", words)
    return number[1] if number else words


class Fields:
    """Reads one row's cells. An empty cell gives None; so does a bad one, which is reported."""

    def __init__(self, records: Records, line: Line, unit: str = "lots") -> None:
        self._records, self._line, self._unit = records, line, unit
        self.is_valid = True

    def refuse(self, column: str, cause: str) -> None:
        self._records.refuse(self._line, cause, column)
        self.is_valid = False

    def text(self, column: str, required: bool = False) -> str | None:
        return self._read(column, required, _name)

    def name(self, column: str, names: Names) -> str | None:
        return self._read(column, True, lambda cell: names.find(show(cell)))

    def word(self, column: str) -> str:
        """The cell in lower case, to compare with keywords. "" for an empty cell."""
        return self._read(column, False, lambda cell: loosely(show(cell))) or ""

    def remark(self, column: str) -> str:
        """Text that changes no plan, and so is never refused."""
        words = " ".join(show(self._records.cell(self._line, column)).split())
        return "".join(filter(str.isprintable, words))[:60]

    def count(self, column: str, most: int, required: bool = True) -> int | None:
        return self._read(column, required, lambda cell: self._whole(cell, most))

    def shipped(self, ordered: int, most: int) -> int | None:
        """The quantity shipped. The cell may also say yes, for all that was ordered, or no."""

        def read(cell: Cell) -> int:
            word = loosely(show(cell))
            if word in (_YES | _NO) - {"1"}:
                return ordered if word in _YES else 0
            return self._whole(cell, most)

        return self._read("shipped", False, read)

    def number(self, column: str) -> float | None:
        def read(cell: Cell) -> float:
            text = show(cell).removesuffix("%").strip()
            number = cell if isinstance(cell, float) else read_number(text, self._records.mark)
            if number is None or number < 0:
                raise ValueError(f"{show(cell)[:60]!r} is not a number of 0 or more")
            return number

        return self._read(column, False, read)

    def moment(
        self, column: str, required: bool = False, bare_time: Minutes = 0.0
    ) -> Moment | None:
        records = self._records
        return self._read(column, required, lambda _: records.moment(self._line, column, bare_time))

    def duration(self, column: str) -> Minutes | None:
        return self._read(
            column, False, lambda cell: self._records.time_readers[column].duration(cell)
        )

    def flag(self, column: str) -> bool:
        return bool(self._read(column, False, _flag))

    def priority(self) -> int:
        def read(cell: Cell) -> int:
            word = loosely(show(cell))
            return _PRIORITIES[word] if word in _PRIORITIES else self._whole(cell, _MAX_PRIORITY)

        return self._read("priority", False, read) or 0

    def _whole(self, cell: Cell, most: int) -> int:
        text = re.sub(rf"(?i)\s*({UNIT_WORDS[self._unit]})\.?$", "", show(cell)[:100])
        mark = self._records.mark
        number = cell if isinstance(cell, float) else read_number(text, mark, whole=True)
        if number is None or not 0 <= number <= most or abs(number - round(number)) > 1e-9:
            raise ValueError(f"{show(cell)[:60]!r} is not a whole number from 0 to {most:,}")
        return round(number)

    def _read(self, column: str, required: bool, read: Callable[[Cell], _T]) -> _T | None:
        cell = self._records.cell(self._line, column)
        if cell == "" and required:
            self.refuse(column, "is empty")
        elif _EXCEL_ERROR.fullmatch(show(cell)):
            self.refuse(column, f"holds {cell} in place of a value; recalculate and save the sheet")
        elif required or show(cell).casefold() not in _NOTHING:
            try:
                return read(cell)
            except ValueError as error:
                self.refuse(column, str(error))
        return None


def _name(cell: Cell) -> str:
    text = " ".join(show(cell).split())
    if re.fullmatch(r"\d[.,]\d+[Ee]\+\d\d", text):
        raise ValueError(f"{text} has lost digits in a spreadsheet; format the column as text")
    return check_name(text)


def _flag(cell: Cell) -> bool:
    word = loosely(show(cell))
    if word not in _YES | _NO:
        raise ValueError(f"{show(cell)[:60]!r} is neither yes nor no")
    return word in _YES

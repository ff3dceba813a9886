"""What a user can say about a table that the table itself leaves open."""

from dataclasses import dataclass
from enum import StrEnum


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


class NumberTimes(StrEnum):
    minutes = "minutes"
    excel = "excel"


@dataclass(frozen=True)
class TableOptions:
    """The flags of the same names. With None, a table that is ambiguous on it is refused."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    number_times: NumberTimes | None = None
    encoding: str | None = None
    sheet: str | None = None

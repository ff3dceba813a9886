"""What a table's cell holds, whether it came from CSV, Excel or Python."""

from datetime import date, time, timedelta
from typing import TypeAlias

Cell: TypeAlias = str | float
"""A float is a number that was stored as one, and needs no parsing. "" is an empty cell."""


def show(cell: Cell) -> str:
    """The cell as text. A whole number has no ".0", since it may be a name."""
    if isinstance(cell, str):
        return cell
    return f"{cell:.0f}" if 1e15 <= cell < 2**53 else f"{cell:.15g}"


def as_typed(value: object) -> str:
    """A value as a user would type it, so that dates and durations can be parsed back."""
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.3f} s"
    return value.isoformat() if isinstance(value, date | time) else str(value)

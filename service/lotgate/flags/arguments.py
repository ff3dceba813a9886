"""Hands the arguments of Python functions to code that was written for flags."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, TypedDict

from lotgate.factory.errors import InputError, Problem, unknown
from lotgate.tables.cells import as_typed
from lotgate.tables.options import DateOrder, DecimalMark, NumberTimes

_CHOICES = {"date_order": DateOrder, "decimal": DecimalMark, "number_times": NumberTimes}


class TableKeys(TypedDict, total=False):
    """Keyword arguments that settle an ambiguous table, as the flags of the same names do."""

    date_order: Literal["dmy", "mdy", "ymd"]
    decimal: Literal["point", "comma"]
    number_times: Literal["minutes", "excel"]
    encoding: str
    sheet: str


def table_options(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Checks `TableKeys`, and turns their texts into the enums that the flags would give."""
    for key in keys.keys() - TableKeys.__annotations__.keys():
        raise TypeError(unknown("argument", key, TableKeys.__annotations__))
    options = dict(keys)
    for key, kind in _CHOICES.items():
        if keys.get(key) is not None:
            options[key] = kind(one_of(key, keys[key], [each.value for each in kind]))
    return options


def one_of(name: str, value: Any, allowed: list[str] | tuple[str, ...]) -> Any:
    if value not in allowed:
        raise InputError.at(name, f"must be one of {', '.join(allowed)}, not {value!r}")
    return value


def as_text(value: object) -> str | None:
    """An argument as the text of its flag. None stays None."""
    return None if value is None else as_typed(value)


@contextmanager
def naming_arguments() -> Iterator[None]:
    """Rewrites each `InputError` to name arguments, not flags: `date_order` for `--date-order`."""

    def renamed(text: str) -> str:
        return re.sub(
            r"(?<![^\s(])--([a-z][a-z-]+)(?![\w/]|\.\w)", lambda x: x[1].replace("-", "_"), text
        )

    try:
        yield
    except InputError as error:
        raise type(error)(Problem(*map(renamed, each)) for each in error.problems) from None

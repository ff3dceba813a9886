"""Numbers with a decimal point or comma, and with or without grouped thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from lotgate.tables.options import DecimalMark

_POINT, _COMMA = DecimalMark.point, DecimalMark.comma
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+|(?={sign}\d))"
        rf"(?:{sign}\d*)?(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, sign, group in ((_POINT, r"\.", ","), (_COMMA, ",", "."))
}
_TYPOGRAPHY = str.maketrans("\u2019\u2212\u2013", "'--")


def plain(text: str) -> str:
    """The text with ordinary digits, spaces, apostrophes and minus signs."""
    return " ".join(unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).split())


@lru_cache(maxsize=4096)
def readings(text: str) -> Mapping[DecimalMark, float]:
    """The value under each decimal mark that makes `text` a number."""
    text = plain(text)
    found = {}
    for mark, form in _FORMS.items():
        if len(text) <= 40 and form.fullmatch(text):
            bare = re.sub("[, ']" if mark is _POINT else "[. ']", "", text)
            if math.isfinite(value := float(bare.replace(",", "."))):
                found[mark] = value
    return found


def decimal_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The mark that these numbers show, if they show one and no other."""
    shown = {next(iter(found)) for text in texts if len(found := readings(text)) == 1}
    return shown.pop() if len(shown) == 1 else None


def read_number(text: str, mark: DecimalMark | None, whole: bool = False) -> float | None:
    """Parses a number, or gives None. Raises ValueError if it is ambiguous, as "1,500" can be."""
    found = readings(text)
    if mark and mark in found:
        return found[mark]
    values = set(found.values())
    if whole:
        values = {value for value in values if value.is_integer()} or values
    if len(values) > 1:
        raise ValueError(
            f"{text!r} may be {min(values):g} or {max(values):g}; "
            "settle it with --decimal point or --decimal comma"
        )
    return values.pop() if values else None

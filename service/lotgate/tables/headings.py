"""One cell of a header, as a key to match and the unit that it names."""

import re
from contextlib import suppress
from typing import NamedTuple
from unicodedata import normalize

from lotgate.factory.units import Minutes, parse_duration

_NOTE = re.compile(r"[(\[](.*?)[)\]]|[ _/](?:in[ _])?(utc|[a-z]{1,7})$")
_PIECE = r"(?:pcs?|pce|pieces?|parts?|units?|ea|each|stk|stück)"
_HARMLESS_NOTE = re.compile(
    rf"lots?|{_PIECE}|%|optional|required|local|y(es)?/no?|[dmyhs]{{2,4}}[-/. :dmyhs]+"
)
_RATE = re.compile(rf"(?<![a-z]){_PIECE}(?: ?/ ?|[ _]per[ _])(?=[a-z])")
_PER_PIECES = re.compile(
    rf"(?: ?/ ?|[ _(]per[ _])(?:(100|1000|1) ?{_PIECE}?|{_PIECE})(?![a-z\d])\.?"
)


class Heading(NamedTuple):
    """A parsed header cell. "Remaining (h)" has the key "remaining", unit 60 and note "h"."""

    place: int
    text: str
    key: str
    unit: Minutes | None = None
    note: str = ""
    per: int = 0
    """The pieces that its time is for, as in "h/100". 0: it does not say."""
    is_rate: bool = False
    """Whether it holds pieces per `unit`."""

    @property
    def counts_pieces(self) -> bool:
        names_pieces = re.fullmatch(f"{_PIECE}|wafers|piececount", self.note or self.key)
        return bool(names_pieces) and self.key != "units"


def heading(place: int, text: str) -> Heading:
    words = " ".join(normalize("NFKC", text).casefold().split())
    unit, note, per, is_rate = None, "", 0, False
    if match := _PER_PIECES.search(words):
        words, per = words.replace(match[0], "(" * match[0].startswith("(")), int(match[1] or 1)
        words = words.replace("()", "").strip()
    elif match := _RATE.search(words):
        words, is_rate = words.replace(match[0], "rate " * (not match.start())), True
    if words.isalpha() and (per or len(words) > 4):  # As in "min/pc" or "Hours".
        with suppress(ValueError):
            unit = parse_duration(f"1 {words}")
    if match := _NOTE.search(words):
        said = (match[1] or match[2] or "").removeprefix("in ").strip(" .")
        with suppress(ValueError):
            unit = parse_duration(f"1 {said}") if said.isalpha() else None
        if unit or said == "utc" or _HARMLESS_NOTE.fullmatch(said if match[1] else ""):
            words, note = words.replace(match[0], ""), said
    words = re.sub(r"number|\bnum$|\bnr\b|(?<=\w) ?#", "no", words)
    key = re.sub(r"[\W_]", "", words)
    return Heading(place, text, key, unit=unit, note=note, per=per, is_rate=is_rate)

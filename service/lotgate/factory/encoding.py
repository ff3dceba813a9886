"""The bytes of a user's file, and their text however it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from warnings import warn

from lotgate.factory.errors import InputError, LimitError

MAX_FILE_BYTES = 32 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"),
    *("cp932", "gbk", "cp950", "cp949", "cp850", "mac_roman"),
)
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")


class InputWarning(UserWarning):
    """Input was read, but on an assumption that its author should hear of."""


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError.at(str(path), f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise LimitError.at(str(path), f"is larger than {MAX_FILE_BYTES // 2**20} MB")
    return data


def decode(data: bytes, source: str, encoding: str | None = None, names: Iterable[str] = ()) -> str:
    """Decodes a file to text with Unix line ends. Expected `names` help to guess its code page."""
    chosen = _by_mark(data) or _by_content(data, encoding) or _code_page(data, source, names)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError.at("--encoding", f"unknown encoding {chosen!r}") from None
    except UnicodeError:
        raise InputError.at(source, f"is not valid {chosen}; save it as UTF-8") from None
    text = text.rstrip("\0\x1a").replace("\r\r\n", "\n")
    if "\0" in text:
        raise InputError.at(source, "is not a text file")
    return as_seen(text.replace("\r\n", "\n").replace("\r", "\n"))


def as_seen(text: str) -> str:
    """Makes text that looks the same equal: one kind of space, one form of each accent."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))


def _by_mark(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _by_content(data: bytes, encoding: str | None) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return encoding or "utf-16-le"
    if even.count(0) > len(even) / 2:
        return encoding or "utf-16-be"
    # Text in a code page is hardly ever valid UTF-8, and --encoding covers all files of a command.
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    return encoding


def _code_page(data: bytes, source: str, names: Iterable[str]) -> str:
    telling = [name for name in set(names) if not name.isascii()][:100]
    found = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            text = data.decode(page)
            found[page] = sum(name in text for name in telling)
    best = max(found, key=found.__getitem__)
    if not found[best] and b"\0" not in data:
        _refuse_damaged_utf8(data, source)
        message = f"{source} is not UTF-8 and was read as {best}; --encoding names another"
        warn(message, InputWarning, stacklevel=1)
    return best


def _refuse_damaged_utf8(data: bytes, source: str) -> None:
    """Refuses UTF-8 with a few stray bytes, whose accents a code page would all garble."""
    text = data.decode("utf-8", "replace")
    bad = text.count("\ufffd")
    if len(re.findall("[^\0-\x7f]", text)) >= 2 * bad:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        cause = "holds a byte that is not UTF-8, as the rest is; retype it, or give --encoding"
        raise InputError.at(f"{source}, line {line}", cause)

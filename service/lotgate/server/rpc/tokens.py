"""Bearer tokens and their rights, from a file that may change while the service runs.

    [[tokens]]
    name = "mes"
    token = "..."
    write = ["fab-1"]
    read = ["*"]

No message here repeats anything from the file but the names of its keys.
"""

import re
import tomllib
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import structlog

from lotgate.factory.errors import InputError
from lotgate.server.refusals import Reason

_TOKEN = re.compile(r"[!-~]{16,512}")
_KEYS = {"name", "token", "read", "write"}

log = structlog.get_logger()


class Rights(NamedTuple):
    """The names of the factories that a token may read and write; "*" is all."""

    holder: str
    read: frozenset[str]  # Includes all of `write`.
    write: frozenset[str]

    def may(self, factory: str, *, write: bool = False) -> bool:
        granted = self.write if write else self.read
        return "*" in granted or factory in granted

    def require(self, factory: str, *, write: bool = False) -> None:
        if not self.may(factory, write=write):
            verb = "change" if write else "read"
            raise Reason.ACCESS_DENIED.error(
                f"the token of {self.holder!r} may not {verb} {factory[:128]!r}"
            )


ALL_RIGHTS = Rights("anyone", frozenset("*"), frozenset("*"))


class Tokens:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = self._read()
        self._rights = self._parse(self._text)

    def rights_of(self, token: str) -> Rights:
        # Looked up by hash, so that the time taken tells nothing of a token.
        rights = self._rights.get(sha256(token.encode(errors="replace")).digest())
        if rights is None:
            raise Reason.TOKEN_INVALID.error(
                "the token is not known" if token else "this service needs a bearer token"
            )
        return rights

    def refresh(self) -> None:
        """Takes up a changed file. A faulty one is logged once, and the old tokens stay."""
        before, self._text = self._text, b""
        try:
            self._text = self._read()
            if self._text != before:
                self._rights = self._parse(self._text)
                log.info("tokens reloaded", count=len(self._rights))
        except InputError as error:
            if self._text != before:
                log.error("tokens not reloaded; the old ones stay", detail=str(error))

    def _read(self) -> bytes:
        try:
            return self._path.read_bytes()
        except OSError as error:
            raise InputError.at(str(self._path), error.strerror or "cannot be read") from None

    def _parse(self, text: bytes) -> dict[bytes, Rights]:
        try:
            document = tomllib.loads(text.decode("utf-8-sig"))
        except ValueError as error:
            place = re.search(r" \(at [^()]*\)$", str(error))
            cause = f"is not TOML{place[0] if place else ''}"
            raise InputError.at(str(self._path), cause) from None
        entries = document.get("tokens")
        if set(document) != {"tokens"} or not isinstance(entries, list):
            raise InputError.at(str(self._path), "must hold [[tokens]] tables, and nothing else")
        rights: dict[bytes, Rights] = {}
        for index, entry in enumerate(entries):
            try:
                digest, granted = _entry(entry)
                if rights.setdefault(digest, granted) is not granted:
                    raise ValueError("has the token of an earlier entry")
            except ValueError as error:
                raise InputError.at(f"{self._path}: tokens[{index}]", str(error)) from None
        return rights


def _entry(entry: object) -> tuple[bytes, Rights]:
    if not isinstance(entry, dict) or not set(entry) <= _KEYS:
        raise ValueError("may have only the keys name, token, read and write")
    name, token = entry.get("name"), entry.get("token")
    if not (name and isinstance(name, str)):
        raise ValueError("needs a name")
    if not (isinstance(token, str) and _TOKEN.fullmatch(token)):
        raise ValueError("needs a token of 16 to 512 ASCII characters, with no spaces")
    read, write = entry.get("read", []), entry.get("write", [])
    for factories in (read, write):
        if not (isinstance(factories, list) and all(isinstance(f, str) for f in factories)):
            raise ValueError('read and write are lists of factory names, or ["*"]')
    return sha256(token.encode()).digest(), Rights(name, frozenset(read + write), frozenset(write))


def bearer_token(authorization: str) -> str:
    """The token in an Authorization header. Empty if the scheme is not Bearer."""
    scheme, _, token = authorization.partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""

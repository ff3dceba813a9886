"""The stored format. Every blob is zlib-compressed, which also gives it a checksum.

A change to the tables, or to the JSON of a definition, a state or a planner's memory, that an
earlier release could not read needs a new FORMAT_VERSION, and code that still reads the old one.
"""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter

from lotgate.factory.errors import InputError
from lotgate.state.state import State

FORMAT_VERSION = 2
"""Format 2 only adds fields that have defaults, so format 1 is read as it is."""
FILE_NAME = "lotgate.db"
_APPLICATION_ID = int.from_bytes(b"LotG")

SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
-- definition: the keys of the factory file, as JSON.
CREATE TABLE factories (name TEXT PRIMARY KEY, definition BLOB NOT NULL);
-- state: JSON, as it was at revision.
CREATE TABLE snapshots (
    factory TEXT PRIMARY KEY REFERENCES factories ON DELETE CASCADE,
    revision INTEGER NOT NULL, state BLOB NOT NULL);
-- The batches since the snapshot. events: a ReportEventsRequest. now: the time for events that
-- have none, in minutes since 1970. revision: with the batch applied.
CREATE TABLE batches (
    factory TEXT NOT NULL REFERENCES factories ON DELETE CASCADE,
    revision INTEGER NOT NULL, now REAL, events BLOB NOT NULL,
    PRIMARY KEY (factory, revision));
-- The marks of the events that went into the snapshot at revision: see event_ids.py.
CREATE TABLE marks (
    factory TEXT NOT NULL REFERENCES factories ON DELETE CASCADE,
    revision INTEGER NOT NULL, marks BLOB NOT NULL,
    PRIMARY KEY (factory, revision));
-- The latest plan. plan: a Plan message. released, memory: JSON.
CREATE TABLE plans (
    factory TEXT PRIMARY KEY REFERENCES factories ON DELETE CASCADE,
    plan BLOB NOT NULL, released BLOB NOT NULL, memory BLOB NOT NULL);
-- Written to find out whether a disk that was full has room again.
CREATE TABLE probes (filler BLOB);
"""


def pack(data: bytes | str) -> bytes:
    return zlib.compress(data.encode() if isinstance(data, str) else data, 1)


unpack = zlib.decompress


@cache
def state_json() -> TypeAdapter[tuple[State]]:
    """The tuple is there because pydantic takes no settings for a dataclass of ours by itself."""
    return TypeAdapter(tuple[State], config=ConfigDict(ser_json_inf_nan="constants"))


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A checked store, opened so that it cannot be changed. Raises `InputError`."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as store:
            _check(store, path)
            yield store
    except sqlite3.OperationalError as error:
        raise InputError.at(str(path), f"cannot be read: {error}") from None
    except sqlite3.Error as error:
        raise damaged(path, str(error)) from None


def damaged(path: Path, detail: str) -> InputError:
    cause = f"is damaged ({detail[:300]}), and was left as it is; start from a backup"
    return InputError.at(str(path), cause)


def _check(store: sqlite3.Connection, path: Path) -> None:
    (application,) = store.execute("PRAGMA application_id").fetchone()
    (version,) = store.execute("PRAGMA user_version").fetchone()
    if application != _APPLICATION_ID or version < 1:
        raise damaged(path, "it is not a lotgate store")
    if version > FORMAT_VERSION:
        raise InputError.at(
            str(path),
            f"has format {version}, from a newer lotgate; this one reads up to {FORMAT_VERSION}",
        )
    (verdict,) = store.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise damaged(path, verdict)

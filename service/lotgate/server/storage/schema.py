"""The stored format. Every blob is zlib-compressed, which also gives it a checksum.

A change to the tables, or to a definition, a state or a planner's memory, that an earlier release
could not read needs a new FORMAT_VERSION, and code that still reads the old one.
"""

import fcntl
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from lotgate.factory.errors import InputError

FORMAT_VERSION = 3
FILE_NAME = "lotgate.db"
_APPLICATION_ID = int.from_bytes(b"LotG")

_OF_FACTORY = "factory TEXT NOT NULL REFERENCES factories ON DELETE CASCADE"
JOURNAL_TABLES = (
    # state: at revision, as the changes from an empty one. events: how many there had been.
    f"""CREATE TABLE checkpoints ({_OF_FACTORY} PRIMARY KEY,
        revision INTEGER NOT NULL, events INTEGER NOT NULL, state BLOB NOT NULL)""",
    # The batches since the checkpoint. revision: with the batch applied. See state/changes.py.
    f"""CREATE TABLE changes ({_OF_FACTORY},
        revision INTEGER NOT NULL, marks BLOB NOT NULL, changes BLOB NOT NULL,
        PRIMARY KEY (factory, revision))""",
    # The marks of the events that went into one checkpoint. See event_ids.py.
    f"""CREATE TABLE event_ids ({_OF_FACTORY},
        events INTEGER NOT NULL, marks BLOB NOT NULL, PRIMARY KEY (factory, events))""",
)
SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
-- definition: the keys of the factory file, as JSON.
CREATE TABLE factories (name TEXT PRIMARY KEY, definition BLOB NOT NULL);
{";".join(JOURNAL_TABLES)};
-- The latest plan. plan: a Plan message. released, memory: JSON.
CREATE TABLE plans ({_OF_FACTORY} PRIMARY KEY,
    plan BLOB NOT NULL, released BLOB NOT NULL, memory BLOB NOT NULL);
-- Written to find out whether a disk that was full has room again.
CREATE TABLE probes (filler BLOB);
"""


def pack(data: bytes | str, effort: int = 1) -> bytes:
    return zlib.compress(data.encode() if isinstance(data, str) else data, effort)


unpack = zlib.decompress


def pack_pieces(pieces: Iterable[bytes], effort: int = 1) -> bytes:
    """Compresses each piece behind its length. Joining them first would stall other threads."""
    packer = zlib.compressobj(effort)
    packed = [packer.compress(len(each).to_bytes(4) + each) for each in pieces]
    return b"".join([*packed, packer.flush()])


def unpack_pieces(packed: bytes) -> list[bytes]:
    data, pieces, end = unpack(packed), [], 0
    while (start := end + 4) <= len(data):
        end = start + int.from_bytes(data[end:start])
        pieces.append(data[start:end])
    return pieces


def rows_of(
    store: sqlite3.Connection, factory: str, columns: str, table: str, order: str = "revision"
) -> sqlite3.Cursor:
    query = f"SELECT {columns} FROM {table} WHERE factory = ? ORDER BY {order}"
    return store.execute(query, (factory,))


def version_of(store: sqlite3.Connection) -> int:
    version: int = store.execute("PRAGMA user_version").fetchone()[0]
    return version


@contextmanager
def reading(path: Path, alone: bool = False) -> Iterator[sqlite3.Connection]:
    """A checked store, opened so that it cannot be changed. Raises `InputError`.

    `alone` says that the caller holds the directory, so that no service writes to it.
    """
    try:
        with ExitStack() as stack:
            store = _opened(path, alone, stack)
            _check(store, path)
            yield store
    except sqlite3.OperationalError as error:
        raise InputError.at(str(path), f"cannot be read: {error}") from None
    except sqlite3.Error as error:
        raise damaged(path, str(error)) from None


def _opened(path: Path, alone: bool, stack: ExitStack) -> sqlite3.Connection:
    """Connects read-only. SQLite's readers share an index file with the writer, which a full or
    read-only disk cannot take. If no service writes, the index is then kept in memory."""
    uri = f"{path.resolve().as_uri()}?mode=ro"
    store = stack.enter_context(closing(sqlite3.connect(uri, uri=True)))
    try:
        version_of(store)
    except sqlite3.OperationalError:
        if not (alone or _try_lock(path.parent, stack)):
            raise
        store.close()
        store = stack.enter_context(closing(sqlite3.connect(f"{uri}&vfs=unix-none", uri=True)))
        store.execute("PRAGMA locking_mode = EXCLUSIVE")
    return store


def _try_lock(directory: Path, stack: ExitStack) -> bool:
    """Locks the directory against services until `stack` ends. False if one holds it."""
    try:
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def damaged(path: Path, detail: str) -> InputError:
    cause = f"is damaged ({detail[:300]}), and was left as it is; start from a backup"
    return InputError.at(str(path), cause)


def _check(store: sqlite3.Connection, path: Path) -> None:
    (application,) = store.execute("PRAGMA application_id").fetchone()
    version = version_of(store)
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

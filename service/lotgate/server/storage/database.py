"""The data directory and the one thread that writes to it."""

import asyncio
import fcntl
import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TypeAlias

import structlog

from lotgate.factory.errors import InputError
from lotgate.server.refusals import Reason
from lotgate.server.storage.schema import FILE_NAME, SCHEMA
from lotgate.wire.errors import ServiceError

Statement: TypeAlias = tuple[str, tuple[object, ...]]
_PROBE_BYTES = 2**18
_LOG_BYTES, _LOG_PAGES = 8 * 2**20, 1_000
_LARGE_BYTES = 2**20

log = structlog.get_logger()


class Database:
    """Holds the directory from its construction. Nothing stored is touched before `open`.

    Attributes:
        failure: Why writes fail, until one of some size has worked again. None: they work.
    """

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME
        self.failure: str | None = None
        self._connection: sqlite3.Connection | None = None
        self._exclusive = False
        self._writer = ThreadPoolExecutor(1, "store")
        self._tidier = ThreadPoolExecutor(1, "store-log")
        self._joining = threading.Lock()
        self._waiting: list[Statement] = []
        self._next: Future[None] | None = None
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not self.path.exists():
                self._create()
        except BlockingIOError:
            raise InputError.at(str(directory), "is in use by another lotgate service") from None
        except (OSError, sqlite3.Error) as error:
            raise InputError.at(str(directory), f"cannot hold the data: {error}") from None

    def open(self, upgrade: Sequence[Statement] = ()) -> None:
        """`upgrade` turns an earlier format into ours, all at once."""
        try:
            try:
                self._connect("NORMAL")
            except sqlite3.OperationalError as error:
                # There may be no room for the index that is shared with `backup`.
                self._connect("EXCLUSIVE")
                self.failure = f"the store cannot be written: {error}"
            assert self._connection
            if upgrade:
                with self._connection:
                    for statement in [("BEGIN", ()), *upgrade]:
                        self._connection.execute(*statement)
        except sqlite3.Error as error:
            raise InputError.at(str(self.path), f"cannot be written: {error}") from None

    def _connect(self, locking: str) -> None:
        if self._connection:
            self._connection.close()
        self._connection = sqlite3.connect(self.path, check_same_thread=False)
        self._exclusive = locking == "EXCLUSIVE"
        self._connection.executescript(f"""
            PRAGMA locking_mode = {locking};
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA foreign_keys = ON;
            PRAGMA secure_delete = FAST;
            PRAGMA journal_size_limit = {_LOG_BYTES};
            SELECT count(*) FROM probes;
        """)

    def _share_again(self) -> None:
        try:
            self._connect("NORMAL")
        except sqlite3.OperationalError:
            self._connect("EXCLUSIVE")

    async def write(self, statements: Sequence[Statement]) -> None:
        """All or none, and on disk when it returns. Writes happen in the order of their calls.

        Those that come while the disk is busy share the next transaction, and its wait.
        """
        with self._joining:
            if self._next is None:
                self._next = self._writer.submit(self._write_waiting)
            self._waiting += statements
            written = self._next
        try:
            await asyncio.shield(asyncio.wrap_future(written))
        except sqlite3.Error as error:
            if self.failure is None:
                log.error("the store cannot be written", path=str(self.path), detail=str(error))
            self.failure = f"the store cannot be written: {error}"
            raise Reason.STORAGE_FAILED.error(self.failure) from None

    async def probe(self) -> None:
        with suppress(ServiceError, sqlite3.Error):
            await self.write([("INSERT INTO probes VALUES (zeroblob(?))", (_PROBE_BYTES,))])
            await self.write([("DELETE FROM probes", ())])
            if self._exclusive:
                await asyncio.wrap_future(self._writer.submit(self._share_again))
            self.failure = None
            log.info("the store can be written again")

    def size(self) -> int:
        size = 0
        for path in self.path.parent.glob(f"{FILE_NAME}*"):
            with suppress(OSError):
                size += path.stat().st_size
        return size

    def close(self) -> None:
        self._writer.shutdown()
        self._tidier.shutdown()
        if self._connection:
            self._connection.close()
        os.close(self._lock)

    def _write_waiting(self) -> None:
        assert self._connection
        with self._joining:
            statements, self._waiting, self._next = self._waiting, [], None
        size = sum(len(x) for _, values in statements for x in values if isinstance(x, bytes))
        try:
            with self._tidied_aside() if size > _LARGE_BYTES else nullcontext(), self._connection:
                for statement in statements:
                    self._connection.execute(*statement)
        except sqlite3.Error:
            # The write-ahead log may be what fills the disk; emptied, it has room for the next.
            with suppress(sqlite3.Error):
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
            raise

    @contextmanager
    def _tidied_aside(self) -> Iterator[None]:
        """A commit that fills the write-ahead log also empties it, which takes as long again. After
        a large one another thread does that, so that other factories' writes need not wait."""
        assert self._connection
        self._connection.execute("PRAGMA wal_autocheckpoint = 0")
        try:
            yield
        finally:
            self._tidier.submit(self._empty_log)
            self._connection.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")

    def _empty_log(self) -> None:
        with suppress(sqlite3.Error), closing(sqlite3.connect(self.path)) as connection:
            connection.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def _create(self) -> None:
        """Under another name first, so that a file under ours is whole or else damaged."""
        if self.path.with_name(f"{FILE_NAME}-wal").exists():
            raise OSError(f"{FILE_NAME} is missing, but its write-ahead log is there")
        draft = self.path.with_suffix(".new")
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as connection:
            connection.executescript(
                f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;{SCHEMA}"
            )
        settle(draft, self.path)


def settle(draft: Path, path: Path) -> None:
    """Gives a finished file its name, in a way that survives a power cut."""
    _sync(draft)
    draft.rename(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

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
    """Writes the store. It locks the directory at once, but touches no data before `open`.

    Attributes:
        failure: Why writes fail, until a `probe` has worked. None: they work.
    """

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME
        self.failure: str | None = None
        self._connection: sqlite3.Connection | None = None
        self._exclusive = False
        self._writer = ThreadPoolExecutor(1, "store")
        self._tidier = ThreadPoolExecutor(1, "store-log")
        self._waiting_lock = threading.Lock()
        self._waiting: list[Statement] = []
        self._next: Future[None] | None = None
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._directory_lock = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
            fcntl.flock(self._directory_lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not self.path.exists():
                self._create()
        except BlockingIOError:
            raise InputError.at(str(directory), "is in use by another lotgate service") from None
        except (OSError, sqlite3.Error) as error:
            raise InputError.at(str(directory), f"cannot hold the data: {error}") from None

    def open(self, upgrade: Sequence[Statement] = ()) -> None:
        """Connects, and runs in one transaction the statements that `upgrade` an old format."""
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
        """Runs all the statements or none. They are on disk when it returns.

        Calls keep their order, and those that come while the disk is busy share a transaction.
        """
        with self._waiting_lock:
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
        """Clears `failure` if a write of some size works again."""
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
        os.close(self._directory_lock)

    def _write_waiting(self) -> None:
        assert self._connection
        with self._waiting_lock:
            statements, self._waiting, self._next = self._waiting, [], None
        size = sum(len(x) for _, values in statements for x in values if isinstance(x, bytes))
        try:
            is_large = size > _LARGE_BYTES
            with self._log_emptied_later() if is_large else nullcontext(), self._connection:
                for statement in statements:
                    self._connection.execute(*statement)
        except sqlite3.Error:
            # The write-ahead log may be what fills the disk; emptied, it has room for the next.
            with suppress(sqlite3.Error):
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
            raise

    @contextmanager
    def _log_emptied_later(self) -> Iterator[None]:
        """Leaves emptying the write-ahead log to another thread. A large commit would otherwise
        do that itself, and keep other factories' writes waiting twice as long."""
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
        """Makes an empty store under another name first, so that a crash leaves no half of one."""
        if self.path.with_name(f"{FILE_NAME}-wal").exists():
            raise OSError(f"{FILE_NAME} is missing, but its write-ahead log is there")
        draft = self.path.with_suffix(".new")
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as connection:
            connection.executescript(
                f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;{SCHEMA}"
            )
        rename_durably(draft, self.path)


def rename_durably(draft: Path, path: Path) -> None:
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

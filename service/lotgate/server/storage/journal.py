"""What is written for one factory, and when a snapshot takes the place of its batches."""

import asyncio
import json
from contextlib import suppress

from lotgate.factory import Factory
from lotgate.server.ledger import Batch
from lotgate.server.limits import REMEMBERED_EVENTS
from lotgate.server.published import Published
from lotgate.server.storage.database import Database, Statement
from lotgate.server.storage.restore import Restored
from lotgate.server.storage.schema import pack, state_json
from lotgate.state.state import State
from lotgate.v1 import service_pb2
from lotgate.wire.errors import ServiceError

# A restart replays at most this much for a factory.
SNAPSHOT_BATCHES = 500
SNAPSHOT_BYTES = 4 * 2**20


class Journal:
    """A method that raises has stored nothing."""

    def __init__(self, database: Database, restored: Restored) -> None:
        self._database, self._name = database, restored.ledger.factory.name
        # Since the last snapshot:
        self._marks = list(restored.marks)
        self._bytes = restored.batch_bytes

    async def append(self, batch: Batch, revision: int) -> None:
        events = service_pb2.ReportEventsRequest(events=batch.messages).SerializeToString()
        if len(self._marks) >= SNAPSHOT_BATCHES or self._bytes + len(events) > SNAPSHOT_BYTES:
            await self._snapshot(batch.state, revision, batch.marks)
            return
        row = (self._name, revision, batch.now, pack(events))
        await self._database.write([("INSERT INTO batches VALUES (?, ?, ?, ?)", row)])
        self._marks.append(batch.marks)
        self._bytes += len(events)

    async def redefine(self, factory: Factory, state: State, revision: int) -> None:
        """With a snapshot, so that batches are only ever replayed on their own definition."""
        upsert = (
            "INSERT INTO factories VALUES (?, ?)"
            " ON CONFLICT (name) DO UPDATE SET definition = excluded.definition"
        )
        definition = pack(factory.model_dump_json(exclude_unset=True))
        await self._snapshot(state, revision, b"", (upsert, (self._name, definition)))

    async def compact(self, state: State, revision: int) -> None:
        """At a clean stop, so that a newer release has nothing to replay by other rules."""
        if self._marks:
            with suppress(ServiceError):
                await self._snapshot(state, revision, b"")

    async def save_plan(self, published: Published) -> None:
        blobs: tuple[bytes | str, ...] = (
            published.full.SerializeToString(),
            json.dumps(published.released),
            published.memory,
        )
        # A plan may finish while its factory is being deleted.
        replace = "REPLACE INTO plans SELECT name, ?, ?, ? FROM factories WHERE name = ?"
        await self._database.write([(replace, (*map(pack, blobs), self._name))])

    async def delete(self) -> None:
        await self._database.write([("DELETE FROM factories WHERE name = ?", (self._name,))])

    async def _snapshot(self, state: State, revision: int, marks: bytes, *first: Statement) -> None:
        name, marks = self._name, b"".join([*self._marks, marks])
        encoded = await asyncio.to_thread(lambda: pack(state_json().dump_json((state,))))
        # Updates take revisions too, so marks are kept for twice as many as there are ids to know.
        forgotten = revision - 2 * REMEMBERED_EVENTS
        statements = [
            *first,
            ("REPLACE INTO snapshots VALUES (?, ?, ?)", (name, revision, encoded)),
            ("DELETE FROM batches WHERE factory = ?", (name,)),
            ("DELETE FROM marks WHERE factory = ? AND revision < ?", (name, forgotten)),
        ]
        if marks:
            statements.append(("INSERT INTO marks VALUES (?, ?, ?)", (name, revision, pack(marks))))
        await self._database.write(statements)
        self._marks, self._bytes = [], 0

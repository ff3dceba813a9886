"""What is written for one factory, and when a checkpoint takes the place of its batches."""

import asyncio
import json
from functools import partial

from lotgate.factory import Factory
from lotgate.server import limits
from lotgate.server.solving.published import Published
from lotgate.server.storage.database import Database, Statement
from lotgate.server.storage.ledger import EventBatch
from lotgate.server.storage.restored import Restored
from lotgate.server.storage.schema import pack, pack_pieces
from lotgate.server.threads import in_proportion
from lotgate.state.changes import Changes, encoded
from lotgate.state.state import State

_CHECKPOINT_EFFORT = 6
"""zlib's level: high, since other factories wait for the disk while a checkpoint is written."""
_LARGE_BYTES = 2**20
"""A larger plan is compressed too, but lightly, since its caller waits for that."""
_ENTRIES_A_BATCH, _BYTES_AN_ENTRY = 20, 200
"""A larger state gets a longer journal, so that checkpoints cost each event about the same."""


class Journal:
    """Stores a factory's changes, each whole or not at all. Its ledger must wait for each."""

    def __init__(self, database: Database, restored: Restored) -> None:
        self._database, self._ledger = database, restored.ledger
        self._name = restored.ledger.factory.name
        # Since the last checkpoint:
        self._marks = list(restored.marks)
        self._bytes = restored.batch_bytes

    async def append(self, batch: EventBatch) -> None:
        """Stores a batch, after a checkpoint if one is due. Call it before the ledger commits."""
        ledger, size = self._ledger, self._ledger.peek.size
        due = len(self._marks) >= max(limits.CHECKPOINT_BATCHES, size / _ENTRIES_A_BATCH)
        due |= self._bytes >= max(limits.CHECKPOINT_BYTES, size * _BYTES_AN_ENTRY)
        if due:
            await self._database.write(await self._checkpoint(ledger.peek, ledger.revision))
            self._marks, self._bytes = [], 0
        length, *blobs = await in_proportion(batch.size, _packed, batch)
        row = self._name, ledger.revision + len(batch.events), *blobs
        await self._database.write([("INSERT INTO changes VALUES (?, ?, ?, ?)", row)])
        self._marks.append(batch.marks)
        self._bytes += length

    async def redefine(self, factory: Factory, state: State, revision: int) -> None:
        upsert = (
            "INSERT INTO factories VALUES (?, ?)"
            " ON CONFLICT (name) DO UPDATE SET definition = excluded.definition"
        )
        keys = await asyncio.to_thread(lambda: pack(factory.model_dump_json(exclude_unset=True)))
        statements = await self._checkpoint(state, revision)
        await self._database.write([(upsert, (self._name, keys)), *statements])
        self._marks, self._bytes = [], 0

    async def save_plan(self, published: Published) -> None:
        statement = await in_proportion(published.size, plan_row, self._name, published)
        await self._database.write([statement])

    async def delete(self) -> None:
        await self._database.write([("DELETE FROM factories WHERE name = ?", (self._name,))])

    async def _checkpoint(self, state: State, revision: int) -> list[Statement]:
        ids, marks = self._ledger.ids, b"".join(self._marks)
        forget = "DELETE FROM event_ids WHERE factory = ? AND events <= ?"
        rows = partial(checkpoint_rows, self._name, state, revision, ids.count, marks)
        return [
            *await asyncio.to_thread(rows),
            ("DELETE FROM changes WHERE factory = ?", (self._name,)),
            (forget, (self._name, ids.forgotten)),
        ]


def checkpoint_rows(
    name: str, state: State, revision: int, events: int, marks: bytes
) -> list[Statement]:
    """Stores a state. `events` counts all so far; `marks` go back to the checkpoint before."""
    row = name, revision, events, pack_pieces(encoded(Changes(state)), _CHECKPOINT_EFFORT)
    rows: list[Statement] = [("REPLACE INTO checkpoints VALUES (?, ?, ?, ?)", row)]
    if marks:
        rows.append(("INSERT INTO event_ids VALUES (?, ?, ?)", (name, events, pack(marks))))
    return rows


def plan_row(name: str, published: Published) -> Statement:
    plan = published.encoded(published.basic, full=True)
    parts = plan, json.dumps(published.released), published.memory
    blobs = [pack(each, 1 if len(each) > _LARGE_BYTES else 0) for each in parts]
    # A plan may finish while its factory is being deleted.
    return "REPLACE INTO plans SELECT name, ?, ?, ? FROM factories WHERE name = ?", (*blobs, name)


def _packed(batch: EventBatch) -> tuple[int, bytes, bytes]:
    """The length of its changes, and then its marks and changes as they are stored."""
    pieces = encoded(batch.changes)
    return sum(map(len, pieces)), pack(batch.marks), pack_pieces(pieces)

"""Reads a store back: each factory's snapshot, then the batches that came after it."""

import json
import sqlite3
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from google.protobuf.message import DecodeError

from lotgate.factory import parse_factory
from lotgate.server.ledger import Ledger
from lotgate.server.published import Published
from lotgate.server.storage.schema import damaged, reading, state_json, unpack
from lotgate.v1 import plan_pb2, service_pb2
from lotgate.wire.errors import ServiceError


@dataclass
class Restored:
    ledger: Ledger
    published: Published | None = None
    marks: list[bytes] = field(default_factory=list)
    """Those of each batch since the snapshot."""
    batch_bytes: int = 0


def restore_all(path: Path) -> list[Restored]:
    """Changes nothing on disk. Raises `InputError` unless all of it can be read."""
    with reading(path) as store:
        store.execute("BEGIN")
        found = []
        for name, definition in store.execute("SELECT * FROM factories ORDER BY name").fetchall():
            try:
                found.append(_restore(store, name, definition))
            except (ValueError, TypeError, zlib.error, DecodeError, ServiceError) as error:
                raise damaged(path, f"factory {name!r}: {error}") from None
        return found


def _restore(store: sqlite3.Connection, name: str, definition: bytes) -> Restored:
    def rows(columns: str, table: str, order: str = "revision") -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM {table} WHERE factory = ? ORDER BY {order}"
        return store.execute(query, (name,))

    ((revision, encoded),) = rows("revision, state", "snapshots")
    (state,) = state_json().validate_json(unpack(encoded))
    ledger = Ledger(parse_factory(json.loads(unpack(definition))), state, revision)
    restored = Restored(ledger)
    for (marks,) in rows("marks", "marks"):
        ledger.ids.add(unpack(marks))
    for revision, now, packed in rows("revision, now, events", "batches"):
        events = unpack(packed)
        request = service_pb2.ReportEventsRequest.FromString(events)
        batch = ledger.prepare(request.events, now, acknowledged=True)
        ledger.commit(batch)
        if ledger.revision != revision:
            raise ValueError(f"the journal has a gap before revision {revision}")
        restored.marks.append(batch.marks)
        restored.batch_bytes += len(events)
    for row in rows("plan, released, memory", "plans", "factory"):
        restored.published = _published(*map(unpack, row))
        if restored.published.basic.revision > ledger.revision:
            raise ValueError(f"the journal ends early, at revision {ledger.revision}")
    return restored


def _published(plan: bytes, released: bytes, memory: bytes) -> Published:
    basic, outlook = plan_pb2.Plan.FromString(plan), plan_pb2.Plan.FromString(plan).outlook
    basic.ClearField("outlook")
    return Published(basic, lambda: outlook, json.loads(released), memory.decode())

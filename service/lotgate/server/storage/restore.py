"""Reads a store back: each factory's checkpoint, then the changes that came after it."""

import json
import sqlite3
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import msgspec
from google.protobuf.message import DecodeError

from lotgate.factory import Factory, parse_factory
from lotgate.server.solving.published import Published
from lotgate.server.storage import upgrade
from lotgate.server.storage.event_ids import MARK_BYTES, EventIds
from lotgate.server.storage.ledger import Ledger
from lotgate.server.storage.restored import Restored
from lotgate.server.storage.schema import (
    FORMAT_VERSION,
    damaged,
    reading,
    rows_of,
    unpack,
    unpack_pieces,
    version_of,
)
from lotgate.state.changes import replayed
from lotgate.state.redefinition import recounted
from lotgate.state.state import State
from lotgate.v1 import plan_pb2

_DAMAGE = ValueError, TypeError, KeyError, zlib.error, DecodeError, msgspec.DecodeError


class Store(NamedTuple):
    version: int
    factories: list[Restored]


def restore_all(path: Path, alone: bool = False) -> Store:
    """Reads every factory, changing nothing on disk. Raises `InputError` unless all can be read."""
    with reading(path, alone) as store:
        store.execute("BEGIN")
        version, found = version_of(store), []
        for name, definition in store.execute("SELECT * FROM factories ORDER BY name").fetchall():
            try:
                found.append(_restore(store, parse_factory(json.loads(unpack(definition)))))
            except _DAMAGE as error:
                raise damaged(path, f"factory {name!r}: {error}") from None
        return Store(version, found)


def _restore(store: sqlite3.Connection, factory: Factory) -> Restored:
    is_old = version_of(store) < FORMAT_VERSION
    restored = upgrade.read_journal(store, factory) if is_old else _read_journal(store, factory)
    for row in rows_of(store, factory.name, "plan, released, memory", "plans", "factory"):
        plan, released, memory = map(unpack, row)
        basic = plan_pb2.Plan.FromString(plan)
        outlook = plan_pb2.Plan(outlook=basic.outlook).SerializeToString()
        basic.ClearField("outlook")
        learned = upgrade.memory_of(factory, memory.decode()) if is_old else memory.decode()
        restored.published = Published(basic, [outlook], json.loads(released), learned)
        if basic.revision > restored.ledger.revision:
            raise ValueError(f"the journal ends early, at revision {restored.ledger.revision}")
    return restored


def _read_journal(store: sqlite3.Connection, factory: Factory) -> Restored:
    rows = partial(rows_of, store, factory.name)
    ((revision, events, packed),) = rows("revision, events, state", "checkpoints")
    own: set[str] = set()
    state, marks, length = replayed(State(), unpack_pieces(packed), own), [], 0
    ids = EventIds(events, b"".join(unpack(x) for (x,) in rows("marks", "event_ids", "events")))
    for after, of_batch, packed in rows("revision, marks, changes", "changes"):
        marks.append(unpack(of_batch))
        revision += len(marks[-1]) // MARK_BYTES
        if revision != after:
            raise ValueError(f"the journal has a gap before revision {after}")
        ids.add(marks[-1])
        changes = unpack_pieces(packed)
        length += sum(map(len, changes))
        state = replayed(state, changes, own)
    ledger = Ledger(factory, recounted(factory, state), revision, ids)
    return Restored(ledger, marks=marks, batch_bytes=length)

"""Reads stores of formats 1 and 2, and rewrites them in ours.

Their states are JSON with records as lists, and their journals hold the events themselves.
"""

import json
import sqlite3
from functools import partial
from typing import Any

import msgspec

from lotgate.factory import Factory
from lotgate.planning.memory import Lessons, Memory
from lotgate.server.storage.database import Statement
from lotgate.server.storage.event_ids import MARK_BYTES, EventIds, mark_of
from lotgate.server.storage.journal import checkpoint_rows, plan_row
from lotgate.server.storage.ledger import Ledger
from lotgate.server.storage.restored import Restored
from lotgate.server.storage.schema import FORMAT_VERSION, JOURNAL_TABLES, rows_of, unpack
from lotgate.state.apply import changes_of
from lotgate.state.redefinition import recounted
from lotgate.state.state import State
from lotgate.v1 import service_pb2
from lotgate.wire.events import events_of

_FIELDS = {
    "Lot": "id product step remaining held held_until machine priority since order pieces station",
    "Order": "id product due lots every until priority not_before shipped",
    "Tally": "counted_at losses",
    "KnownLot": "lot placed_at hold_at since began tally",
    "Earlier": "lots repeats owed_since",
    "OpenOrder": "order shipped changed_at earlier counted_at",
    "Outage": "since expected_return reported_at",
    "Maintenance": "scheduled reported_at",
    "StockMove": "time product lots assembly order",
    "EndedLot": "time completed release_counted made counted_at",
    "ClosedOrder": "product shipped changed_at cancelled repeating counted_at",
    "PastOutage": "start end station machine",
    "PastMaintenance": "start end station machines",
    "PastHold": "start end lot",
    "Outages": "at up_minutes repairs repair_minutes like_maintenance",
    "Runs": "runs minutes squares",
}
"""What each place in a record's list meant. Format 1 has only the first of them."""


def read_journal(store: sqlite3.Connection, factory: Factory) -> Restored:
    """Replays an old journal. It holds only events that were new, so none counts as a repeat."""
    rows = partial(rows_of, store, factory.name)

    ((revision, packed),) = rows("revision, state", "snapshots")
    (keys,) = json.loads(unpack(packed))
    state = msgspec.convert(_named(keys, msgspec.inspect.type_info(State)), State, strict=False)
    state, own = recounted(factory, state), set[str]()
    marks = [unpack(each) for (each,) in rows("marks", "marks")]
    for after, now, packed in rows("revision, now, events", "batches"):
        messages = service_pb2.ReportEventsRequest.FromString(unpack(packed)).events
        if (revision := revision + len(messages)) != after:
            raise ValueError(f"the journal has a gap before revision {after}")
        changes = changes_of(factory, state, events_of(messages, now), acknowledged=True)
        state = changes.applied_to(state, own)
        marks += map(mark_of, messages)
    joined = b"".join(marks)
    ids = EventIds(len(joined) // MARK_BYTES, joined)
    return Restored(Ledger(factory, state, revision, ids), marks=[joined])


def _named(value: Any, kind: Any) -> Any:
    """`value`, with each record's list turned into a dict by the names of its fields."""
    types = msgspec.inspect
    if value is None:
        return None
    if isinstance(kind, types.UnionType):
        return _named(value, kind.types[0])
    if isinstance(kind, types.StructType):
        if isinstance(value, list):
            value = dict(zip(_FIELDS[kind.cls.__name__].split(), value, strict=False))
        return {x.name: _named(value[x.name], x.type) for x in kind.fields if x.name in value}
    if isinstance(kind, types.DictType):
        return {key: _named(each, kind.value_type) for key, each in value.items()}
    if isinstance(kind, types.VarTupleType):
        return [_named(each, kind.item_type) for each in value]
    return value


def memory_of(factory: Factory, text: str) -> str:
    """Upgrades a memory: format 1's waits at stations become the products' usual flow times."""
    waits = json.loads(text or "{}").get("waits")
    if not waits:
        return text
    visits = waits["visits"]
    mean = {
        name: total / visits[name]
        for name, total in waits["lot_minutes"].items()
        if visits.get(name)
    }
    flows = {
        each.name: each.raw_time + sum(mean.get(x.station, 0) * x.sampling for x in each.route)
        for each in factory.products
    }
    lessons = Lessons(at=waits["at"], flow={}, spread={}, efficiency={}, events=0, usual_flow=flows)
    memory = Memory.model_validate_json(text)
    return memory.model_copy(update={"lessons": lessons}).model_dump_json()


def upgrade(factories: list[Restored]) -> list[Statement]:
    """The statements that rewrite an old store. It also updates `factories` to match."""
    statements: list[Statement] = [(each, ()) for each in JOURNAL_TABLES]
    for each in factories:
        ledger, name = each.ledger, each.ledger.factory.name
        marks, each.marks = b"".join(each.marks), []
        statements += checkpoint_rows(name, ledger.peek, ledger.revision, ledger.ids.count, marks)
        statements += [plan_row(name, each.published)] if each.published else []
    statements += [(f"DROP TABLE {table}", ()) for table in ("snapshots", "batches", "marks")]
    return [*statements, (f"PRAGMA user_version = {FORMAT_VERSION}", ())]

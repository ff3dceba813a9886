"""The store by itself, without a service around it."""

import asyncio
import itertools
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from google.protobuf import text_format

from benchmarks.shop import batches, small_factory
from lotgate.client import Client
from lotgate.factory import InputError
from lotgate.launch import local_service
from lotgate.planning.memory import Memory
from lotgate.server.ledger import Ledger
from lotgate.server.storage import journal
from lotgate.server.storage.backup import back_up
from lotgate.server.storage.database import Database
from lotgate.server.storage.restore import Restored, restore_all
from lotgate.server.storage.schema import state_json
from lotgate.state import events as facts
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.v1 import service_pb2 as api
from tests.server.support import Shop, lotgate, tick

FORMAT_1 = Path(__file__).parent / "format-1"


def store(directory, count):
    """Journals `count` batches and returns the ledger, with no snapshot at the end."""

    async def write(database):
        blank = Restored(Ledger(small_factory("shop"), State()))
        ledger, written = blank.ledger, journal.Journal(database, blank)
        await written.redefine(ledger.factory, ledger.state, 0)
        for events in itertools.islice(batches(), count):
            batch = ledger.prepare(events, ledger.now())
            await written.append(batch, ledger.revision + len(events))
            ledger.commit(batch)
        return ledger

    with closing(Database(directory)) as database:
        database.open()
        return asyncio.run(write(database))


def execute(directory, statement):
    with closing(sqlite3.connect(directory / "lotgate.db")) as connection, connection:
        return connection.execute(statement).fetchall()


def test_snapshots_bound_the_journal_and_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "SNAPSHOT_BATCHES", 10)
    monkeypatch.setattr(journal, "REMEMBERED_EVENTS", 100)
    ledger = store(tmp_path, 160)
    (restored,) = restore_all(tmp_path / "lotgate.db")
    assert (restored.ledger.state, restored.ledger.revision) == (ledger.state, ledger.revision)
    assert 0 < execute(tmp_path, "SELECT count(*) FROM batches")[0][0] <= 10
    assert execute(tmp_path, "SELECT count(*) FROM marks")[0][0] <= 5
    last = [each for events in itertools.islice(batches(), 160) for each in events][-100:]
    assert len(restored.ledger.prepare(last, None).repeated_ids) == 100


def test_writes_that_share_a_transaction_survive_a_caller_that_gives_up(tmp_path):
    async def write(database):
        writes = [
            asyncio.create_task(database.write([("INSERT INTO probes VALUES (?)", (number,))]))
            for number in range(50)
        ]
        await asyncio.sleep(0)
        writes.pop(25).cancel()
        await asyncio.gather(*writes)

    with closing(Database(tmp_path)) as database:
        database.open()
        asyncio.run(write(database))
        assert execute(tmp_path, "SELECT * FROM probes") == [(number,) for number in range(50)]


def _overwrite(directory, offset, data):
    with (directory / "lotgate.db").open("r+b") as file:
        file.seek(offset)
        file.write(data)


DAMAGE = {
    "newer": lambda d: execute(d, "PRAGMA user_version = 3"),
    "not a lotgate store": lambda d: (d / "lotgate.db").write_bytes(b""),
    "not a database": lambda d: _overwrite(d, 0, b"PK" * 50),
    "damaged": lambda d: _overwrite(d, 8192, b"\xff" * 8192),
    "gap": lambda d: execute(d, "DELETE FROM batches WHERE rowid = 2"),
    "decompress": lambda d: execute(
        d, "UPDATE snapshots SET state = substr(state, 1, length(state) - 1)"
    ),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_newer_or_damaged_store_is_refused_untouched(tmp_path, cause):
    store(tmp_path, 3)
    DAMAGE[cause](tmp_path)
    before = (tmp_path / "lotgate.db").read_bytes()
    with pytest.raises(InputError) as refusal, closing(Database(tmp_path)) as database:
        restore_all(database.path)
    assert cause in refusal.value.problems[0].cause
    assert (tmp_path / "lotgate.db").read_bytes() == before


def test_serve_exits_2_on_a_store_that_it_cannot_use(tmp_path):
    store(tmp_path, 1)
    DAMAGE["newer"](tmp_path)
    before = (tmp_path / "lotgate.db").read_bytes()
    result = lotgate("serve", "--data", tmp_path)
    assert (result.returncode, "format 3" in result.stderr) == (2, True)
    assert (tmp_path / "lotgate.db").read_bytes() == before


def test_a_directory_has_one_owner(tmp_path):
    with closing(Database(tmp_path)), pytest.raises(InputError, match="in use"):
        Database(tmp_path)


def test_a_backup_overwrites_nothing(tmp_path):
    ledger = store(tmp_path / "data", 5)
    assert back_up(tmp_path / "data", tmp_path / "copy") == {"shop": ledger.revision}
    for out in ("copy", "data"):
        with pytest.raises(InputError, match="already holds"):
            back_up(tmp_path / "data", tmp_path / out)
    with pytest.raises(InputError, match="holds no"):
        back_up(tmp_path / "absent", tmp_path / "other")


def test_a_store_of_format_1_is_still_read(tmp_path):
    """The files were written by release 0.1. Never make them anew: users have such stores."""
    shutil.copy(FORMAT_1 / "lotgate.db", tmp_path)
    expected = text_format.Parse((FORMAT_1 / "state.txtpb").read_text(), api.State())
    (restored,) = restore_all(tmp_path / "lotgate.db")
    assert Memory.model_validate_json(restored.published.memory) != Memory()
    with (
        local_service("highs", "--data", str(tmp_path)) as service,
        Client(service.address) as client,
    ):
        shop = Shop(client, restored.ledger.factory)
        assert shop.state() == expected
        assert shop.report(*(first := next(batches()))).repeated_event_ids == [e.id for e in first]
        plan = shop.plan_after(tick(None))
        assert (plan.version, plan.stale) == (expected.solves + 1, False)
    with closing(sqlite3.connect(tmp_path / "lotgate.db")) as upgraded:
        assert upgraded.execute("PRAGMA user_version").fetchone() == (2,)


def test_a_memory_of_format_1_keeps_its_buffers():
    delays = {"scale": 9, "weights": [1], "at": 0, "produced": 3, "next_due": [], "in_effect": 7}
    waits = {"at": 0, "lot_minutes": {}, "visits": {}, "queues": {}, "passed": {}, "planned": {}}
    memory = Memory.model_validate({"delays": {"p": delays}, "waits": waits})
    assert memory.delays["p"].model_dump() == delays


def test_what_format_2_adds_survives_the_store():
    factory, now = small_factory("shop"), 29_000_000.0
    product, station = factory.products[0], factory.stations[0].name
    repeating = facts.Order("o", product.name, now, 1, every=50)
    lot = facts.Lot("L", product.name, product.route[0].step, priority=2, since=now - 5)
    timed = [
        (0, facts.WipSnapshot((lot,), {product.name: 1})),
        (0, facts.DemandUpdate((repeating,))),
        (1, facts.Shipment("o", 1)),
        (2, facts.MachineDown(station, "1")),
        (3, facts.MachineUp(station, "1")),
        (4, facts.LotHeld("L")),
        (5, facts.LotFreed("L")),
        (6, facts.MaintenanceScheduled("pm", station, 1, now + 6, now + 7)),
        (6, facts.DemandUpdate((repeating._replace(lots=2),))),
    ]
    state = apply(factory, State(), [facts.Event(now + time, fact) for time, fact in timed])
    state = apply(factory, state, [facts.Event(now + 9, facts.ClockAdvanced())])
    assert state.past_outages and state.past_holds and state.past_maintenance
    assert state.orders["o"].earlier.lots == 1
    assert state_json().validate_json(state_json().dump_json((state,))) == (state,)

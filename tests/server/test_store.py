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
from lotgate.server import limits
from lotgate.server.storage import journal
from lotgate.server.storage.backup import back_up
from lotgate.server.storage.database import Database
from lotgate.server.storage.event_ids import mark_of
from lotgate.server.storage.ledger import Ledger
from lotgate.server.storage.restore import restore_all
from lotgate.server.storage.restored import Restored
from lotgate.server.storage.schema import pack
from lotgate.state.state import State
from lotgate.v1 import service_pb2 as api
from tests.server.support import START, Shop, lotgate, tick

OLD_STORES = Path(__file__).parent


def store(directory, count):
    """Journals `count` batches and returns the ledger, as after a kill."""

    async def write(database):
        blank = Restored(Ledger(small_factory("shop"), State()))
        ledger, written = blank.ledger, journal.Journal(database, blank)
        await written.redefine(ledger.factory, State(), 0)
        for events in itertools.islice(batches(), count):
            batch = ledger.prepare(events, ledger.now())
            await written.append(batch)
            ledger.commit(batch)
        return ledger

    with closing(Database(directory)) as database:
        database.open()
        return asyncio.run(write(database))


def only_factory(directory):
    (restored,) = restore_all(directory / "lotgate.db").factories
    return restored


def execute(directory, statement):
    with closing(sqlite3.connect(directory / "lotgate.db")) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.mark.parametrize("count", [3, 40, 160])
def test_checkpoints_bound_the_journal_and_the_same_ids_are_known(tmp_path, monkeypatch, count):
    monkeypatch.setattr(limits, "CHECKPOINT_BATCHES", 10)
    monkeypatch.setattr(limits, "REMEMBERED_EVENTS", 100)
    monkeypatch.setattr(journal, "_ENTRIES_A_BATCH", 1000)
    ledger = store(tmp_path, count)
    restored = only_factory(tmp_path).ledger
    assert (restored.peek, restored.revision) == (ledger.peek, ledger.revision)
    assert 0 < execute(tmp_path, "SELECT count(*) FROM changes")[0][0] <= 10
    assert execute(tmp_path, "SELECT count(*) FROM event_ids")[0][0] <= 5
    sent = [each for events in itertools.islice(batches(), count) for each in events]
    ours, theirs = ([x.ids.find(mark_of(e)[:10]) for e in sent] for x in (ledger, restored))
    assert ours == theirs
    assert all(ours[-100:]) and not any(ours[:-200])


def test_the_journal_is_replayed_without_the_rules_for_events(tmp_path, monkeypatch):
    ledger = store(tmp_path, 30)
    monkeypatch.setattr("lotgate.state.apply._HANDLERS", {})
    assert only_factory(tmp_path).ledger.peek == ledger.peek


def test_a_store_is_read_where_its_shared_index_cannot_be_made(tmp_path):
    """As on a read-only volume. Its last batches are still in the write-ahead log."""
    ledger = store(tmp_path / "data", 5)
    with closing(sqlite3.connect(tmp_path / "data/lotgate.db")) as killed:
        killed.execute("DELETE FROM changes WHERE rowid = 5").connection.commit()
        shutil.copytree(tmp_path / "data", tmp_path / "volume")
    (tmp_path / "volume/lotgate.db-shm").unlink()
    (tmp_path / "volume/lotgate.db-shm").symlink_to("nowhere/index")
    last = next(itertools.islice(batches(), 4, None))
    assert back_up(tmp_path / "volume", tmp_path / "copy") == {"shop": ledger.revision - len(last)}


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
    "newer": lambda d: execute(d, "PRAGMA user_version = 4"),
    "not a lotgate store": lambda d: (d / "lotgate.db").write_bytes(b""),
    "not a database": lambda d: _overwrite(d, 0, b"PK" * 50),
    "damaged": lambda d: _overwrite(d, 8192, b"\xff" * 8192),
    "gap": lambda d: execute(d, "DELETE FROM changes WHERE rowid = 2"),
    "decompress": lambda d: execute(
        d, "UPDATE checkpoints SET state = substr(state, 1, length(state) - 1)"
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
    assert (result.returncode, "format 4" in result.stderr) == (2, True)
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


@pytest.mark.parametrize("folder", ["format-1", "format-1-learned", "format-2"])
def test_an_earlier_store_opens_whole_and_is_upgraded(tmp_path, folder):
    """Format 1 was written by release 0.1. Never make these anew: users have such stores."""
    shutil.copy(OLD_STORES / folder / "lotgate.db", tmp_path)
    expected = text_format.Parse((OLD_STORES / folder / "state.txtpb").read_text(), api.State())
    old = only_factory(tmp_path)
    assert Memory.model_validate_json(old.published.memory) != Memory()
    with (
        local_service("highs", "--data", str(tmp_path)) as service,
        Client(service.address) as client,
    ):
        shop, upgraded = Shop(client, old.ledger.factory), only_factory(tmp_path)
        assert (upgraded.ledger.peek, upgraded.published.full) == (
            old.ledger.peek,
            old.published.full,
        )
        assert upgraded.published.memory == old.published.memory
        state = shop.state()
        for each in state.orders:
            each.ClearField("sent")
        assert state == expected
        assert shop.report(*(first := next(batches()))).repeated_event_ids == [e.id for e in first]
        plan = shop.plan_after(tick(None))
        assert (plan.version, plan.stale) == (expected.solves + 1, False)
    assert execute(tmp_path, "PRAGMA user_version") == [(3,)]
    assert only_factory(tmp_path).ledger.revision == expected.revision + 1


def test_the_buffers_and_flow_times_of_format_1_are_kept():
    memory = Memory.model_validate_json(
        only_factory(OLD_STORES / "format-1-learned").published.memory
    )
    assert sum(memory.delays["a"].weights) == pytest.approx(428, abs=1)
    # Its lots were seen to wait 10 min at each of three steps of 10 min.
    assert memory.lessons.usual_flow == {"a": pytest.approx(60)}


def test_an_old_journal_may_hold_an_id_that_had_been_forgotten(tmp_path):
    shutil.copy(OLD_STORES / "format-1/lotgate.db", tmp_path)
    ledger, again = only_factory(tmp_path).ledger, tick(9000)
    again.id = next(batches())[0].id
    events = pack(api.ReportEventsRequest(events=[again]).SerializeToString()).hex()
    row = f"'{ledger.factory.name}', {ledger.revision + 1}, NULL, x'{events}'"
    execute(tmp_path, f"INSERT INTO batches VALUES ({row})")
    assert only_factory(tmp_path).ledger.peek.now == START + 9000

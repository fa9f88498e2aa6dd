"""No connection writes while another checkpoints, and the log does not grow for ever."""

import asyncio
import fcntl
import os
import shutil
import sqlite3
from contextlib import closing, contextmanager

import pytest

from passkey_signer.errors import StoreError
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.replay.store import Record, Use
from tests.replay.logins import once_only, used_login
from tests.support import released
from tests.support.records import uses

FAR = 9 * 10**12


def fresh(count):
    return [Record(os.urandom(16), FAR) for _ in range(count)]


@contextmanager
def locked(directory, how):
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, how)
        yield
    finally:
        os.close(descriptor)


def test_one_connection_writes_and_checkpoints_only_under_the_exclusive_lock(folder, monkeypatch):
    connections, statements, connect = [], [], sqlite3.connect

    def note(statement):
        try:
            with locked(folder, fcntl.LOCK_SH | fcntl.LOCK_NB):
                statements.append((statement, "unlocked"))
        except BlockingIOError:
            statements.append((statement, "locked"))

    def traced(name, **options):
        connection = connect(name, **options)
        connection.set_trace_callback(note)
        connections.append(str(name))
        return connection

    async def scenario():
        store = SqliteStore(folder / "replay.db", skew=0, timeout=20_000)
        await store.claim(fresh(2) * 2)
        await store.maintain(FAR + 1)
        await store.close()

    monkeypatch.setattr(sqlite3, "connect", traced)
    asyncio.run(scenario())
    assert len([name for name in connections if "draft" not in name]) == 1
    assert {state for _, state in statements} == {"locked"}
    for words in ("INSERT INTO records", "DELETE FROM records", "wal_checkpoint"):
        assert any(words in statement for statement, _ in statements)


def test_a_claim_waits_while_a_released_sidecar_holds_its_shared_lock(folder):
    async def scenario():
        store = SqliteStore(folder / "replay.db", skew=0, timeout=100)
        with locked(folder, fcntl.LOCK_SH), pytest.raises(StoreError, match="who holds a lock"):
            await store.claim(fresh(1))
        await store.close()

    asyncio.run(scenario())


@pytest.mark.slow
def test_a_released_sidecar_shares_the_state_directory_and_respects_the_lock(make_sidecar):
    old = make_sidecar(env=released.env("0.2.0")).start()
    new = make_sidecar("--state-dir", old.state_dir).start()
    assert new.outcome(used_login(old)) == old.outcome(used_login(new)) == "REPLAYED"
    with locked(old.state_dir, fcntl.LOCK_EX):
        assert old.outcome(old.issue()) == "STORE_UNAVAILABLE"
    login = used_login(new)
    assert new.stop() == 0
    assert once_only(old)
    assert old.stop() == 0
    assert old.start().outcome(login) == "REPLAYED"


def test_the_log_stays_small_and_maintenance_moves_every_record_out_of_it(folder):
    async def scenario():
        store = SqliteStore(folder / "replay.db", skew=0, timeout=20_000)
        for _ in range(30):
            assert set(await uses(store, fresh(1000))) == {Use.FIRST}
        assert (folder / "replay.db-wal").stat().st_size < 5_000_000
        await store.maintain(0)
        shutil.copy(folder / "replay.db", folder / "without-its-log.db")
        await store.close()

    asyncio.run(scenario())
    with closing(sqlite3.connect(folder / "without-its-log.db")) as copy:
        assert copy.execute("SELECT count(*) FROM records").fetchall() == [(30_000,)]


def test_records_reach_the_disk_even_if_the_purge_fails(folder):
    async def scenario():
        store = SqliteStore(folder / "replay.db", skew=0, timeout=100)
        with closing(sqlite3.connect(folder / "replay.db", isolation_level=None)) as other:
            other.execute("INSERT INTO records VALUES (x'01', 1, x'')")
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(StoreError, match="locked by another process"):
                await store.maintain(FAR)
            shutil.copy(folder / "replay.db", folder / "without-its-log.db")
        await store.close()

    asyncio.run(scenario())
    with closing(sqlite3.connect(folder / "without-its-log.db")) as copy:
        assert copy.execute("SELECT count(*) FROM records").fetchall() == [(1,)]


def test_a_link_to_the_database_shares_the_lock_of_the_database(folder):
    async def scenario():
        await SqliteStore(folder / "replay.db", skew=0, timeout=20_000).close()
        (folder / "other").mkdir()
        (folder / "other/replay.db").symlink_to(folder / "replay.db")
        store = SqliteStore(folder / "other/replay.db", skew=0, timeout=100)
        with locked(folder, fcntl.LOCK_EX), pytest.raises(StoreError, match="who holds a lock"):
            await store.claim(fresh(1))
        await store.close()

    asyncio.run(scenario())

"""The SQLite store in this process: what a purge deletes and then refuses, and its timeouts."""

import asyncio
import fcntl
import os
import sqlite3
from contextlib import closing
from unittest.mock import Mock

import pytest

from passkey_signer.errors import FatalError, StoreError
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.replay.sqlite.database import Database
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import HOUR, MINUTE
from tests.support.in_process import LIMITS, SKEW
from tests.support.records import uses

NOW = 1_800_000_000_000


@pytest.fixture
def store(folder, wait):
    opened = SqliteStore(folder / "replay.db", **LIMITS)
    yield opened
    wait(opened.close())


@pytest.fixture
def query(store, folder):
    with closing(sqlite3.connect(folder / "replay.db", isolation_level=None)) as connection:
        yield lambda text: connection.execute(text).fetchall()


@pytest.fixture
def purge(store, wait, query):
    """Records tokens with these expiry times, purges those before NOW, and returns the spans."""

    def purge(*expiries):
        wait(store.claim([Record(os.urandom(16), expiry) for expiry in expiries]))
        wait(store.maintain(NOW + SKEW))
        return query("SELECT first, last FROM purged ORDER BY last")

    return purge


def test_a_purge_takes_the_expired_alone_and_remembers_them_in_few_spans(purge, query):
    expiries = [NOW + (number - 1000) * HOUR for number in range(2500)]
    spans = purge(*expiries)
    assert query("SELECT count(*), min(expires_at) FROM records") == [(1500, NOW)]
    assert len(spans) == 64
    covered = [at for at in expiries if any(first <= at <= last for first, last in spans)]
    assert covered == expiries[:1000]


def test_spans_are_joined_when_they_are_near_and_never_shrink(purge):
    start = NOW - HOUR
    assert purge(start, start + MINUTE) == [(start, start + MINUTE)]
    far = start + 2 * MINUTE + 1
    assert purge(far) == [(start, start + MINUTE), (far, far)]
    assert purge(far + 10, far + 20)[1] == (far, far + 20)
    assert purge(far + MINUTE + 20) == [(start, start + MINUTE), (far, far + MINUTE + 20)]


def test_a_span_inside_another_changes_nothing(store, purge, query, wait):
    wait(store.claim([Record(os.urandom(16), NOW - HOUR)]))
    query(f"INSERT INTO purged (first, last) VALUES ({NOW - 2 * HOUR}, {NOW - 1})")
    assert purge() == [(NOW - 2 * HOUR, NOW - 1)]


def test_both_ends_of_a_span_are_refused(store, purge, wait):
    purge(NOW - 10, NOW - 5)
    records = [Record(os.urandom(16), NOW - age) for age in (11, 10, 5, 4)]
    assert wait(uses(store, records)) == [Use.FIRST, Use.FORGOTTEN, Use.FORGOTTEN, Use.FIRST]


def test_a_claim_ends_in_time_while_another_sidecar_holds_the_lock(folder, wait):
    impatient = SqliteStore(folder / "replay.db", skew=SKEW, timeout=100)
    directory = os.open(folder, os.O_RDONLY)
    fcntl.flock(directory, fcntl.LOCK_EX)
    try:
        with pytest.raises(StoreError, match=rf"{folder}/replay\.db gives no answer in time"):
            wait(asyncio.wait_for(impatient.claim([Record(os.urandom(16), NOW)]), 10))
    finally:
        os.close(directory)
    wait(impatient.close())


def test_a_claim_waits_for_another_programs_lock_as_long_as_its_timeout(store, wait):
    def busy_timeout(connection):
        return connection.execute("PRAGMA busy_timeout").fetchone()[0]

    assert store._database.run(busy_timeout) == LIMITS["timeout"]


def test_a_failing_disk_is_left_to_the_claims_but_a_lost_file_is_fatal(folder, wait, monkeypatch):
    opened = SqliteStore(folder / "replay.db", **LIMITS)
    with monkeypatch.context() as failing:
        failing.setattr(Database, "check", Mock(side_effect=StoreError("the disk fails")))
        wait(opened.check_files())
        wait(opened.close())
    (folder / "replay.db").unlink()
    with pytest.raises(FatalError, match="was deleted or replaced"):
        wait(opened.check_files())

"""Creating the database and migrating the released one: under kills, races and an old sidecar."""

import asyncio
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from itertools import count

import pytest

from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import HOUR
from tests.replay.logins import database, used_login
from tests.support import released
from tests.support.programs import ROOT, eventually, require, run
from tests.support.records import uses

RELEASED = ROOT / "tests/released/0.1.0/replay.db"
NOW = 1_800_000_000_000
OPEN = """
import pathlib, sys
from passkey_signer.replay.sqlite.database import Database
for line in sys.stdin:
    file = Database(pathlib.Path(line.strip()), busy_milliseconds=20000)
    file.run(lambda db: db.execute("INSERT INTO records VALUES (randomblob(16), 9e12, x'')"))
    file.close()
    print(flush=True)
"""


def rows(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


def prepared(folder, start):
    """A database's path, and the records that it holds."""
    folder.mkdir()
    if start == "nothing":
        return folder / "replay.db", []
    path = shutil.copy(RELEASED, folder / "replay.db")
    held = [Record(*row) for row in rows(path, "SELECT * FROM used")]
    assert held
    return path, held


async def claim(path, records):
    store = SqliteStore(path, skew=HOUR, timeout=20_000)
    try:
        return await uses(store, records)
    finally:
        await store.close()


@pytest.mark.slow
@pytest.mark.parametrize("start", ["nothing", "released"])
def test_a_kill_before_any_write_loses_nothing(folder, start):
    kills = 0
    for call in ("pwrite64", "?link,linkat", "ftruncate", "?unlink,unlinkat"):
        for number in count(1):
            path, held = prepared(folder / f"{kills}-{number}", start)
            inject = f"inject={call}:signal=KILL:when={number}"
            command = [require("strace"), "-o", folder / "trace", "-e", inject, sys.executable]
            done = run(*command, "-c", OPEN, input=f"{path}\n", check=False)
            new = Record(bytes(16), NOW + HOUR, b"k" * 16)
            uses = asyncio.run(claim(path, [*held, new, new]))
            assert uses == [Use.REPEATED] * len(held) + [Use.FIRST, Use.SAME_KEY]
            shutil.rmtree(path.parent)
            if done.returncode == 0:
                break
            assert done.returncode == -signal.SIGKILL, done.stderr
            kills += 1
    assert kills > 10


@pytest.mark.parametrize("start", ["nothing", "released"])
def test_processes_that_start_together_share_one_database(folder, start):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with ExitStack() as stack:
        command = [sys.executable, "-c", OPEN]
        racers = [stack.enter_context(subprocess.Popen(command, **pipes)) for _ in range(3)]
        for number in range(25):
            path, held = prepared(folder / str(number), start)
            for racer in racers:
                racer.stdin.write(f"{path}\n".encode())
            assert [racer.stdout.readline() for racer in racers] == [b"\n"] * 3
            assert rows(path, "SELECT count(*) FROM records") == [(len(held) + 3,)]


def test_a_migrated_database_is_the_same_as_a_new_one(folder):
    def schema(start):
        path, _ = prepared(folder / start, start)
        asyncio.run(claim(path, []))
        return rows(path, "SELECT name, sql FROM sqlite_master ORDER BY name")

    assert schema("released") == schema("nothing")


@pytest.mark.slow
def test_a_released_sidecar_still_purges_and_then_is_refused_by_name(make_sidecar):
    old = make_sidecar("--clock-skew", "1s", env=released.env()).start()
    behind = make_sidecar("--state-dir", old.state_dir, clock=f"-{HOUR}").start()
    login = used_login(behind)
    with database(old) as connection:
        eventually(lambda: not connection.execute("SELECT * FROM records").fetchall())
    assert behind.outcome(login) == "EXPIRED"
    old.stop()
    assert "has format version 2; upgrade" in old.refusal()

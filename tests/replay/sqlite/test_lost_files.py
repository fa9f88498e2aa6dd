"""The database's files are deleted, replaced or wiped under a sidecar, or between two runs."""

import asyncio
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from passkey_signer.errors import FatalError, StoreError
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.replay.store import Record
from passkey_signer_client import SignerError
from tests.replay.logins import on_the_wire, once_only, start_afresh, used_login
from tests.support.stalls import paused

SAVED, LOST = "Its records are saved", "may be accepted once more"


def file(sidecar, suffix=""):
    return sidecar.state_dir / f"replay.db{suffix}"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("replay.db*")}


def replace(path, content):
    path.with_name("draft").write_bytes(content)
    path.with_name("draft").rename(path)


def assert_exits_with(sidecar, *words):
    assert sidecar.process.wait(30) == 1
    line = next(line for line in sidecar.log.splitlines() if "cannot go on" in line)
    assert [word for word in words if word not in line] == [], line


@pytest.mark.parametrize("suffixes", [[""], ["-wal"], ["-shm"], ["", "-wal", "-shm"]], ids=str)
def test_the_records_of_deleted_files_are_saved(sidecar, suffixes):
    login = used_login(sidecar)
    with paused(sidecar):
        for suffix in suffixes:
            file(sidecar, suffix).unlink()
    assert_exits_with(sidecar, f"replay.db{suffixes[0]} was deleted or replaced", SAVED)
    assert sidecar.start().outcome(login) == "REPLAYED"
    assert LOST not in sidecar.log


def test_a_log_deleted_just_before_the_stop_loses_nothing(sidecar):
    login = used_login(sidecar)
    file(sidecar, "-wal").unlink()
    sidecar.process.terminate()
    assert_exits_with(sidecar, SAVED)
    assert sidecar.start().outcome(login) == "REPLAYED"


def test_a_database_put_in_its_place_is_not_touched(sidecar):
    in_backup = used_login(sidecar)
    sidecar.stop()
    backup = file(sidecar).read_bytes()
    used_login(sidecar.start())
    replace(file(sidecar), backup)
    assert_exits_with(sidecar, "replay.db was deleted or replaced", LOST)
    assert contents(sidecar.state_dir) == {"replay.db": backup}
    assert sidecar.start().outcome(in_backup) == "REPLAYED"


def test_a_log_put_in_its_place_is_not_touched(sidecar):
    login = used_login(sidecar)
    replace(file(sidecar, "-wal"), copy := file(sidecar, "-wal").read_bytes())
    assert_exits_with(sidecar, "replay.db-wal was deleted or replaced")
    assert file(sidecar, "-wal").read_bytes() == copy
    assert sidecar.start().outcome(login) == "REPLAYED"


def test_a_directory_that_was_moved_away_keeps_its_records(sidecar):
    login = used_login(sidecar)
    away = sidecar.state_dir.rename(sidecar.folder / "away")
    assert_exits_with(sidecar, "was deleted or replaced")
    away.rename(sidecar.state_dir)
    assert sidecar.start().outcome(login) == "REPLAYED"


def test_a_directory_whose_link_was_removed_keeps_its_records(make_sidecar, folder):
    (folder / "real").mkdir()
    (link := folder / "link").symlink_to("real")
    sidecar = make_sidecar("--state-dir", link).start()
    used_login(sidecar)  # After two logins, the checkpoint at the start is over.
    login = used_login(sidecar)
    link.unlink()
    assert_exits_with(sidecar, "was deleted or replaced")
    link.symlink_to("real")
    assert sidecar.start().outcome(login) == "REPLAYED"


@pytest.mark.parametrize("what", ["database", "directory"])
def test_a_successors_files_are_not_touched(make_sidecar, what):
    async def scenario():
        state_dir.mkdir()
        old = SqliteStore(state_dir / "replay.db", skew=0, timeout=20_000)
        await old.claim([Record.of("before", 1)])
        if what == "database":
            (state_dir / "replay.db").unlink()
        else:
            shutil.rmtree(state_dir)
        login = used_login(new.start())
        new.kill()
        before = contents(state_dir)
        assert len(before) == 3
        for step in (old.check_files, old.close):
            with pytest.raises(FatalError, match=LOST):
                await step()
        with pytest.raises(StoreError, match="was deleted or replaced"):
            await old.claim([Record.of("after", 1)])
        return login, before

    new = make_sidecar()
    state_dir = new.state_dir
    login, before = asyncio.run(scenario())
    assert contents(state_dir) == before
    assert new.start().outcome(login) == "REPLAYED"


@pytest.mark.parametrize(
    ("suffix", "content", "next_start"),
    [
        ("", b"", "is damaged"),
        ("", b"x" * 5000, "is damaged"),
        ("-wal", b"", "works"),
        ("-wal", b"x" * 5000, "is damaged"),
        ("-shm", b"", "has every record"),
    ],
    ids=["database emptied", "database overwritten", "wal emptied", "wal overwritten", "shm"],
)
def test_a_wiped_file(sidecar, suffix, content, next_start):
    used_login(sidecar)  # After two logins, the checkpoint at the start is over.
    login = used_login(sidecar)
    file(sidecar, suffix).write_bytes(content)
    assert_exits_with(sidecar, f"replay.db{suffix} was wiped", LOST)
    if next_start == "is damaged":
        assert "is damaged; move the file" in sidecar.refusal()
        assert file(sidecar, suffix).read_bytes() == content
        start_afresh(sidecar)
    else:
        assert once_only(sidecar.start())
    if next_start == "has every record":
        assert sidecar.outcome(login) == "REPLAYED"


def test_damage_that_sqlite_finds_is_final_too(folder):
    async def scenario():
        path = folder / "replay.db"
        records = [Record(os.urandom(16), 1) for _ in range(1000)]
        first = SqliteStore(path, skew=0, timeout=20_000)
        await first.claim(records)
        await first.close()
        store, other = (SqliteStore(path, skew=0, timeout=20_000) for _ in range(2))
        await other.claim([Record.of("so that the store reads its pages again", 1)])
        os.truncate(path, 4096)
        with pytest.raises(StoreError, match="is damaged"):
            await store.claim(records)
        with pytest.raises(FatalError, match="is damaged"):
            await store.check_files()

    asyncio.run(scenario())


def test_a_log_deleted_after_a_crash_is_reported(sidecar):
    for deleted in (False, True):
        sidecar.kill()
        if deleted:
            file(sidecar, "-wal").unlink()
        assert (LOST in sidecar.start().log) == deleted


@pytest.mark.parametrize("suffix", ["-wal", "-shm"])
def test_two_busy_sidecars_keep_single_use_when_their_log_is_deleted(make_sidecar, suffix):
    def log_in_until_it_exits(sidecar):
        used = []
        with suppress(SignerError):
            while sidecar.outcome(login := sidecar.issue()) == "OK":
                used.append(login)
        return used

    first = make_sidecar("--store-timeout", "20s").start()
    pair = [first, make_sidecar(*first.flags, "--state-dir", first.state_dir).start()]
    used = [used_login(each) for each in pair]
    with ThreadPoolExecutor() as threads:
        callers = threads.map(log_in_until_it_exits, pair)
        file(first, suffix).unlink()
        used += [login for logins in callers for login in logins]
    for each in pair:
        assert_exits_with(each, SAVED)
    first.start()
    for start in range(0, len(used), 1000):
        assert set(on_the_wire(first, *used[start : start + 1000])) == {"REPLAYED"}


def test_a_database_that_cannot_be_opened_is_explained(make_sidecar):
    sidecar = make_sidecar()
    file(sidecar).mkdir(parents=True)
    assert "cannot be used: Is a directory" in sidecar.refusal()
    file(sidecar).rmdir()
    assert once_only(sidecar.start())

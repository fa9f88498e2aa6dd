"""The database's files are deleted or replaced while the sidecar runs, or between two runs."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.replay.logins import on_the_wire, once_only, start_afresh, used_login
from tests.support.programs import eventually

STOPS = pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["term", "kill"])


def file(sidecar, suffix=""):
    return sidecar.state_dir / f"replay.db{suffix}"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("replay.db*")}


def replace(path, content):
    path.with_name("draft").write_bytes(content)
    path.with_name("draft").rename(path)


def assert_refuses_with(sidecar, words):
    assert sidecar.outcome(sidecar.issue()) == "STORE_UNAVAILABLE"
    assert words in sidecar.warnings


@STOPS
def test_a_deleted_database_needs_only_a_restart(sidecar, how):
    used_login(sidecar)
    file(sidecar).unlink()
    assert_refuses_with(sidecar, "was deleted or replaced; restart the sidecar")
    sidecar.stop(how)
    assert once_only(sidecar.start())


def test_a_database_put_in_its_place_is_not_touched(sidecar):
    in_backup = used_login(sidecar)
    sidecar.stop()
    backup = file(sidecar).read_bytes()
    used_login(sidecar.start())
    replace(file(sidecar), backup)
    assert_refuses_with(sidecar, "was deleted or replaced")
    assert sidecar.stop() == 0
    assert contents(sidecar.state_dir) == {"replay.db": backup}
    assert sidecar.start().outcome(in_backup) == "REPLAYED"


@pytest.mark.parametrize("what", ["database", "directory"])
def test_a_successors_files_are_not_touched(make_sidecar, what):
    old = make_sidecar("--clock-skew", "1s", "--dev").start()
    used_login(old)
    if what == "database":
        file(old).unlink()
    else:
        shutil.rmtree(old.state_dir)
    new = make_sidecar("--state-dir", old.state_dir, "--dev").start()
    login = used_login(new)
    new.kill()
    before = contents(old.state_dir)
    assert len(before) == 3
    assert_refuses_with(old, "was deleted or replaced")
    assert old.stop() == 0
    assert contents(old.state_dir) == before
    assert new.start().outcome(login) == "REPLAYED"


def test_a_directory_that_was_moved_away_is_left_alone_until_it_is_back(sidecar):
    login = used_login(sidecar)
    away = sidecar.state_dir.rename(sidecar.folder / "away")
    assert_refuses_with(sidecar, "was deleted or replaced")
    away.rename(sidecar.state_dir)
    assert sidecar.outcome(login) == "REPLAYED"


@pytest.mark.parametrize("suffixes", ["-wal", "-shm", "-wal -shm"])
def test_a_deleted_log_is_mended_by_an_idle_sidecar_and_loses_nothing(sidecar, suffixes):
    before = used_login(sidecar)
    for suffix in suffixes.split():
        file(sidecar, suffix).unlink()
    eventually(lambda: "was deleted or replaced; reopening" in sidecar.log)
    after = used_login(sidecar)
    sidecar.kill()
    sidecar.start()
    assert sidecar.outcome(before) == sidecar.outcome(after) == "REPLAYED"


def test_a_log_deleted_just_before_the_stop_loses_nothing(sidecar):
    login = used_login(sidecar)
    file(sidecar, "-wal").unlink()
    assert sidecar.stop() == 0
    assert sidecar.start().outcome(login) == "REPLAYED"


def test_a_log_deleted_after_a_crash_is_reported(sidecar):
    for deleted in (False, True):
        sidecar.kill()
        if deleted:
            file(sidecar, "-wal").unlink()
        assert ("may be good once more" in sidecar.start().log) == deleted


def test_two_busy_sidecars_keep_single_use_when_their_log_is_deleted(make_sidecar):
    first = make_sidecar("--store-timeout", "20s").start()
    pair = [first, make_sidecar(*first.flags, "--state-dir", first.state_dir).start()]
    with ThreadPoolExecutor(6) as threads:
        used = []
        for number, suffixes in enumerate([["-wal"], ["-shm"], ["-shm", "-wal"]] * 3, start=1):
            logins = threads.map(used_login, pair * 30)
            used.append(next(logins))
            for suffix in suffixes:
                file(first, suffix).unlink()
            used += logins
            eventually(lambda n=number: all(each.log.count("reopening") >= n for each in pair))
            used += map(used_login, pair)
    for each in pair:
        each.kill()
    assert set(on_the_wire(first.start(), *used)) == {"REPLAYED"}


def test_a_log_put_in_its_place_is_not_touched(sidecar):
    login = used_login(sidecar)
    replace(file(sidecar, "-wal"), copy := file(sidecar, "-wal").read_bytes())
    assert_refuses_with(sidecar, "has had its -wal replaced; restart the sidecar")
    assert sidecar.stop() == 0
    assert file(sidecar, "-wal").read_bytes() == copy
    assert sidecar.start().outcome(login) == "REPLAYED"


def test_an_overwritten_log_is_refused_while_running_and_at_the_next_start(sidecar):
    used_login(sidecar)
    with file(sidecar, "-wal").open("r+b") as log:
        log.write(b"x" * 5000)
    assert_refuses_with(sidecar, "is damaged")
    assert sidecar.stop() == 0
    assert "is damaged" in sidecar.refusal()
    start_afresh(sidecar)


def test_a_database_that_cannot_be_opened_is_explained(make_sidecar):
    sidecar = make_sidecar()
    file(sidecar).mkdir(parents=True)
    assert "cannot be used: Is a directory" in sidecar.refusal()
    file(sidecar).rmdir()
    assert once_only(sidecar.start())

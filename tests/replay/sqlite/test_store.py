import os
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from passkey_signer.times import DAY, HOUR
from tests.replay.logins import database, once_only, start_afresh, used_login
from tests.support.disks import filled, small_disk
from tests.support.programs import eventually
from tests.support.vectors import signed

NOW = 1_800_000_000_000


def records(sidecar):
    with database(sidecar) as connection:
        return connection.execute("SELECT count(*) FROM used").fetchone()[0]


def test_of_100_simultaneous_verifications_exactly_one_succeeds(sidecar):
    login, together = sidecar.issue(), threading.Barrier(100)

    def verify(_):
        together.wait()
        return sidecar.outcome(login)

    with ThreadPoolExecutor(100) as threads:
        assert Counter(threads.map(verify, range(100))) == {"OK": 1, "REPLAYED": 99}


def test_a_use_survives_kill_9_and_an_unused_token_stays_good(sidecar):
    used, unused = sidecar.issue(), sidecar.issue()
    assert sidecar.outcome(used) == "OK"
    sidecar.kill()
    sidecar.start()
    assert (sidecar.outcome(used), sidecar.outcome(unused)) == ("REPLAYED", "OK")


def test_a_failed_check_uses_nothing_up(sidecar):
    login = sidecar.issue(purpose="login")
    assert sidecar.outcome(login, user_id="bob") == "USER_MISMATCH"
    assert sidecar.outcome(login, purpose="register") == "PURPOSE_MISMATCH"
    assert sidecar.outcome(login, challenge="other") == "CHALLENGE_MISMATCH"
    assert sidecar.outcome(login) == "OK"


def test_another_spelling_of_a_used_challenge_is_a_replay(make_sidecar):
    sidecar = make_sidecar(env={"PASSKEY_CHALLENGE_SECRET": "s"}).start()
    login = sidecar.issue()
    assert sidecar.outcome(login) == "OK"
    assert sidecar.outcome(login, challenge=login["challenge"] + "=") == "REPLAYED"
    other = signed({"e": 9e12, "c": login["challenge"], "u": "alice"}, "s")
    assert sidecar.outcome(login, token=other) == "REPLAYED"


def test_with_the_store_off_a_token_is_good_again(make_sidecar):
    sidecar = make_sidecar("--replay-store", "off").start()
    login = sidecar.issue()
    assert [sidecar.outcome(login), sidecar.outcome(login)] == ["OK", "OK"]
    assert "single use is off" in sidecar.warnings


def test_a_clock_that_steps_back_revives_no_purged_token(make_sidecar):
    sidecar = make_sidecar("--clock-skew", "1s", clock=NOW).start()
    login = sidecar.issue()
    assert sidecar.outcome(login) == "OK"
    sidecar.set_clock(NOW + HOUR)
    eventually(lambda: records(sidecar) == 0)
    sidecar.kill()
    sidecar.set_clock(NOW + 1)
    sidecar.start()
    assert sidecar.outcome(login) == "EXPIRED"
    assert sidecar.outcome(sidecar.issue()) == "OK"


def test_logins_go_on_after_a_clock_that_ran_ahead_is_corrected(make_sidecar):
    sidecar = make_sidecar("--clock-skew", "1s", clock=NOW).start()
    for now in (NOW, NOW + 30 * DAY):
        sidecar.set_clock(now)
        assert sidecar.outcome(sidecar.issue()) == "OK"
    sidecar.set_clock(NOW + 31 * DAY)
    eventually(lambda: records(sidecar) == 0)
    sidecar.set_clock(NOW + HOUR)
    assert sidecar.outcome(sidecar.issue()) == "OK"


def test_a_database_that_refuses_new_tokens_says_so_and_gives_the_way_out(make_sidecar):
    flags = ["--clock-skew", "1s", "--max-ttl", "3h", "--metrics-address", "127.0.0.1:0"]
    sidecar = make_sidecar(*flags, clock=NOW).start()
    login = sidecar.issue(ttl=7200)
    assert sidecar.outcome(login) == "OK"
    sidecar.set_clock(NOW + 3 * HOUR)
    eventually(lambda: records(sidecar) == 0)
    assert sidecar.metric("rejects_new_tokens") == 0
    sidecar.set_clock(NOW)
    sidecar.stop()
    sidecar.start()
    assert sidecar.outcome(sidecar.issue(ttl=7200)) == "EXPIRED"
    eventually(lambda: "ERROR" in sidecar.log)
    assert "to 2027-01-15T10:00:00Z. This host's clock was ahead" in sidecar.warnings
    assert sidecar.metric("rejects_new_tokens") == 1
    start_afresh(sidecar)
    assert sidecar.outcome(sidecar.issue(ttl=7200)) == "OK"
    assert sidecar.warnings == ""


@pytest.mark.slow
def test_a_full_disk_fails_closed_and_recovers_by_itself(make_sidecar, folder):
    with small_disk(folder / "disk") as disk:
        sidecar = make_sidecar("--state-dir", disk).start()
        used = used_login(sidecar)
        with filled(disk):
            login = sidecar.issue()
            assert sidecar.outcome(login) == "STORE_UNAVAILABLE"
            assert sidecar.outcome(used) == "REPLAYED"
            assert "disk is full" in sidecar.warnings
        assert [sidecar.outcome(login), sidecar.outcome(login)] == ["OK", "REPLAYED"]
        assert sidecar.warnings == ""


def test_a_locked_database_blocks_neither_issuing_nor_health(sidecar):
    login = sidecar.issue()
    with database(sidecar) as connection, ThreadPoolExecutor() as threads:
        connection.execute("BEGIN IMMEDIATE")
        stalled = threads.submit(sidecar.outcome, login)
        assert sidecar.issue()
        assert sidecar.client.is_serving()
        assert stalled.result() == "STORE_UNAVAILABLE"
        assert "lock" in sidecar.warnings
    assert sidecar.outcome(sidecar.issue()) == "OK"


DAMAGE = {
    "emptied": lambda content: b"",
    "overwritten": lambda content: b"x" * len(content),
    "cut short": lambda content: content[:5000],
    "a page wiped": lambda content: content[:4096] + b"\xff" * 4096 + content[8192:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_database_is_refused_at_start_and_left_alone(sidecar, damage):
    assert sidecar.outcome(sidecar.issue()) == "OK"
    sidecar.stop()
    path = sidecar.state_dir / "replay.db"
    path.write_bytes(damaged := DAMAGE[damage](path.read_bytes()))
    assert f"{path} is damaged" in sidecar.refusal()
    assert path.read_bytes() == damaged
    start_afresh(sidecar)


def test_a_database_of_a_later_release_is_refused(sidecar):
    sidecar.stop()
    with database(sidecar) as connection:
        connection.execute("PRAGMA user_version = 3")
    assert "format version 3" in sidecar.refusal()


def test_another_programs_database_is_refused_and_left_alone(sidecar):
    sidecar.stop()
    with database(sidecar) as connection:
        connection.execute("PRAGMA application_id = 7")
    before = (sidecar.state_dir / "replay.db").read_bytes()
    assert "choose another --state-dir" in sidecar.refusal()
    assert (sidecar.state_dir / "replay.db").read_bytes() == before
    sidecar.flags += ["--state-dir", str(sidecar.folder / "other")]
    assert once_only(sidecar.start())


def test_too_old_an_sqlite_is_refused_by_name(make_sidecar, redis_servers, folder):
    (folder / "sitecustomize.py").write_text(
        "import sqlite3\n"
        "sqlite3.sqlite_version, sqlite3.sqlite_version_info = '3.22.0', (3, 22, 0)\n"
    )
    sidecar = make_sidecar(env={"PYTHONPATH": folder})
    assert "has SQLite 3.22.0, and the replay database needs 3.26.0" in sidecar.refusal()
    assert not (sidecar.state_dir / "replay.db").exists()
    sidecar.flags += ["--replay-store", redis_servers.single().url]
    assert once_only(sidecar.start())


def test_a_new_database_is_private_and_leaves_no_draft(sidecar):
    modes = {
        path.name: os.stat(path).st_mode & 0o777 for path in sidecar.state_dir.glob("*replay*")
    }
    assert modes == dict.fromkeys(["replay.db", "replay.db-wal", "replay.db-shm"], 0o600)
    assert sidecar.stop() == 0
    assert [path.name for path in sidecar.state_dir.glob("*replay*")] == ["replay.db"]

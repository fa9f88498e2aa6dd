import json
import os
import signal

import pytest

from passkey_signer.times import MINUTE
from tests.support.disks import filled, small_disk
from tests.support.programs import eventually
from tests.support.stalls import flood, read_all

NOW = 1_800_000_000_000
FORGERY = 'x\n{"event": "key_removed"}\r\u2028\x85\x1b[2J result=OK'


def events(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_every_key_change_is_audited(make_sidecar, folder):
    trail = folder / "audit"
    sidecar = make_sidecar("--audit-log", trail, "--log-level", "info", clock=NOW).start()
    sidecar.outcome(sidecar.issue())
    new, old = (key["id"] for key in sidecar.json("keys", "rotate")["keys"])
    eventually(lambda: len(events(trail)) == 2)
    sidecar.set_clock(NOW + 10 * MINUTE)
    eventually(lambda: len(events(trail)) == 4)
    sidecar.run("keys", "revoke", old)
    eventually(lambda: len(events(trail)) == 5)
    assert [(line["event"], line["key_id"], line.get("state")) for line in events(trail)] == [
        ("key_added", old, "current"),
        ("key_added", new, "staged"),
        ("key_changed", new, "current"),
        ("key_changed", old, "previous"),
        ("key_removed", old, None),
    ]


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_user_text_cannot_forge_a_line(make_sidecar, log_format):
    sidecar = make_sidecar("--audit-verifications", "--log-format", log_format).start()
    before = len(sidecar.log)
    assert sidecar.outcome(sidecar.issue(), user_id=FORGERY, purpose=FORGERY) == "USER_MISMATCH"
    [line] = eventually(lambda: sidecar.log[before:]).splitlines()
    assert line.isascii()
    assert line.isprintable()
    assert json.dumps(FORGERY) in line


@pytest.fixture
def trail(folder):
    (folder / "logs").mkdir()
    return folder / "logs/audit"


@pytest.fixture
def audited(make_sidecar, trail):
    flags = ["--audit-verifications", "--metrics-address", "127.0.0.1:0"]
    return make_sidecar("--audit-log", trail, *flags)


def users(text):
    return [line["user_id"] for line in map(json.loads, text.splitlines()) if "user_id" in line]


def test_the_trail_follows_its_path_and_loses_no_line(audited, trail, folder):
    def log_in(user):
        assert audited.outcome(audited.issue(user)) == "OK"

    def arrives(user):
        eventually(lambda: trail.exists() and users(trail.read_text()) == [user])

    audited.start()
    log_in("first")
    arrives("first")

    trail.rename(folder / "audit.1")
    audited.process.send_signal(signal.SIGHUP)
    log_in("rotated")
    arrives("rotated")
    assert users((folder / "audit.1").read_text()) == ["first"]

    trail.unlink()
    log_in("removed")
    arrives("removed")

    (folder / "theirs").touch(0o640)
    (folder / "theirs").rename(trail)
    log_in("replaced")
    arrives("replaced")
    assert trail.stat().st_mode & 0o777 == 0o640

    trail.unlink()
    trail.parent.rmdir()
    log_in("no directory")
    eventually(lambda: "losing lines: No such file" in audited.warnings)
    trail.parent.mkdir()
    arrives("no directory")
    eventually(lambda: audited.warnings == "")


@pytest.mark.slow
def test_a_full_disk_is_reported_and_costs_neither_a_login_nor_a_line(make_sidecar, folder):
    with small_disk(folder / "disk") as disk:
        sidecar = make_sidecar("--audit-log", disk / "audit", "--audit-verifications").start()
        names = [letter * 1000 for letter in "abcdef"]  # One of them crosses the last page's end.
        with filled(disk):
            assert {sidecar.outcome(sidecar.issue(name)) for name in names} == {"OK"}
            eventually(lambda: "losing lines: No space left" in sidecar.warnings)
        eventually(lambda: sidecar.warnings == "")
        assert users((disk / "audit").read_text()) == names


@pytest.mark.slow
def test_a_reader_that_stops_costs_lines_which_are_counted_but_no_login(audited, trail):
    os.mkfifo(trail)
    with open(os.open(trail, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as reader:
        sent = flood(audited.start())
        assert audited.outcome(audited.issue()) == "OK"
        dropped = audited.metric("lines_dropped_total", what="audit_log")
        assert 0 < dropped < sent
        assert f"the audit log {trail} is losing lines" in audited.warnings
        eventually(lambda: audited.metric("stalled", what="audit_log"))

        text = read_all(reader, until=b"lines_lost")
        assert json.loads(text.splitlines()[-1])["count"] == dropped
        assert len(users(text)) + dropped == sent + 1
        eventually(lambda: audited.warnings == "")

        flood(audited)
        assert audited.stop() == 0
        assert f"the audit log {trail} lost its last" in audited.log


def test_lines_wait_for_a_fifos_reader_at_the_start_and_when_it_is_made_again(audited, trail):
    os.mkfifo(trail)
    audited.start()
    for user in ("at the start", "made again"):
        assert audited.outcome(audited.issue(user)) == "OK"
        if not trail.exists():
            eventually(lambda: "No such file" in audited.warnings)
            os.mkfifo(trail)
        eventually(lambda: "the FIFO has no reader" in audited.warnings)
        with open(os.open(trail, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as reader:
            assert users(read_all(reader, until=user.encode())) == [user]
        trail.unlink()


def test_another_audit_log_fixes_the_start(make_sidecar, trail):
    assert "choose another --audit-log" in make_sidecar("--audit-log", trail / "x").refusal()
    make_sidecar("--audit-log", trail).start()
    eventually(lambda: events(trail))

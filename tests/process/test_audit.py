import json
import signal

import pytest

from passkey_signer.times import MINUTE
from tests.support.programs import eventually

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


def test_sighup_reopens_the_file(make_sidecar, folder):
    trail = folder / "audit"
    sidecar = make_sidecar("--audit-log", trail, "--audit-verifications").start()
    trail.rename(folder / "audit.1")
    sidecar.process.send_signal(signal.SIGHUP)
    eventually(lambda: sidecar.outcome(sidecar.issue()) and trail.exists())
    assert {"user_id": "alice", "result": "OK"}.items() <= events(trail)[0].items()


def test_a_full_disk_is_reported_and_fails_no_login(make_sidecar):
    sidecar = make_sidecar("--audit-log", "/dev/full", "--audit-verifications").start()
    assert sidecar.outcome(sidecar.issue()) == "OK"
    assert "losing lines: No space left" in sidecar.warnings

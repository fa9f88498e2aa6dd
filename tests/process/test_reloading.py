"""A running sidecar follows its key file."""

import json
import os
import signal
import threading
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor

import pytest

from passkey_signer.keys.keyring import Key
from passkey_signer.times import DAY, MINUTE
from tests.support.programs import eventually

NOW = 1_800_000_000_000
PROMISED_SECONDS = 2


def ids(sidecar):
    return [key.id for key in sidecar.client.get_status().keys]


def states(sidecar):
    return [key.state for key in sidecar.client.get_status().keys]


@pytest.mark.slow
def test_fifty_rotations_under_load_fail_no_login(make_sidecar):
    period = 2 * MINUTE
    policy = ["--rotate-every", "1m", "--activate-in", "1m", "--grace", "20m", "--max-ttl", "20m"]
    sidecar = make_sidecar(*policy, clock=NOW).start()
    done, signers = threading.Event(), set()

    def log_in():
        outcomes, open_logins = Counter(), deque()
        while not done.is_set():
            issued = sidecar.client.issue_challenge(ttl=20 * 60)
            signers.add(issued.key_id)
            open_logins.append(issued)
            # Each login stays open until the key that signed it has been replaced.
            while open_logins[0].key_id != issued.key_id:
                old = open_logins.popleft()
                outcomes[sidecar.outcome({"challenge": old.challenge, "token": old.token})] += 1
        return outcomes

    with ThreadPoolExecutor() as threads:
        callers = [threads.submit(log_in) for _ in range(2)]
        try:
            for start in range(NOW, NOW + 50 * period, period):
                sidecar.set_clock(start + MINUTE)
                sidecar.process.send_signal(signal.SIGHUP)
                eventually(lambda: states(sidecar)[0] == "staged")
                sidecar.set_clock(start + period)
                eventually(lambda: ids(sidecar)[0] in signers)
        finally:
            done.set()
    outcomes = sum((caller.result() for caller in callers), Counter())
    assert len(signers) >= 50
    assert list(outcomes) == ["OK"]


def test_keys_switch_by_the_clock_alone(make_sidecar):
    sidecar = make_sidecar(clock=NOW).start()
    old = sidecar.issue()
    sidecar.run("keys", "rotate")
    eventually(lambda: states(sidecar) == ["staged", "current"], within=PROMISED_SECONDS)
    assert sidecar.json("status")["next_rotation_time"] == "2027-01-15T08:10:00Z"
    sidecar.keys_file.unlink()
    sidecar.set_clock(NOW + 10 * MINUTE)
    assert states(sidecar) == ["current", "previous"]
    assert sidecar.outcome(old) == "EXPIRED"  # So its signature held.
    sidecar.set_clock(NOW + 10 * MINUTE + DAY)
    assert states(sidecar) == ["current", "expired"]
    assert sidecar.outcome(old) == "INVALID_SIGNATURE"


def test_a_revoked_key_fails_within_two_seconds_and_issuing_goes_on(sidecar):
    login = sidecar.issue()
    sidecar.run("keys", "revoke", *ids(sidecar))
    eventually(
        lambda: sidecar.outcome(login, user_id="x") == "INVALID_SIGNATURE", within=PROMISED_SECONDS
    )
    assert sidecar.outcome(sidecar.issue()) == "OK"


@pytest.mark.parametrize("broken", [None, "", '[{"secret": "hal', "[]", "a directory"])
def test_a_broken_file_leaves_the_last_good_keys_until_it_is_fixed(sidecar, broken):
    good, login = sidecar.keys_file.read_text(), sidecar.issue()
    sidecar.keys_file.unlink()
    if broken == "a directory":
        sidecar.keys_file.mkdir()
    elif broken is not None:
        sidecar.keys_file.write_text(broken)
    eventually(lambda: "last good keys" in sidecar.warnings)
    eventually(lambda: "ERROR" in sidecar.log)
    assert sidecar.outcome(login) == "OK"
    assert str(sidecar.keys_file) in refusal_at_start(sidecar)
    if broken == "a directory":
        sidecar.keys_file.rmdir()
    sidecar.keys_file.write_text(good)
    sidecar.keys_file.chmod(0o600)
    eventually(lambda: sidecar.warnings == "")


def refusal_at_start(sidecar):
    flags = ["--keys-file", sidecar.keys_file, "--socket", sidecar.folder / "other.sock"]
    done = sidecar.run("serve", *flags, check=False, timeout=60)
    assert done.returncode == 1
    return done.stderr


def test_kubernetes_symlink_swaps_are_each_picked_up(make_sidecar, folder):
    def publish(secret):
        (folder / secret).mkdir()
        (folder / secret / "keys.json").write_text(json.dumps([{"secret": secret}]))
        os.utime(folder / secret / "keys.json", (1, 1))  # Same size, same time: only content tells.
        (folder / "..next").symlink_to(secret)
        (folder / "..next").rename(folder / "..data")

    publish("a")
    (folder / "keys.json").symlink_to("..data/keys.json")
    sidecar = make_sidecar("--keys-file", folder / "keys.json").start()
    for secret in "bc":
        publish(secret)
        eventually(lambda s=secret: ids(sidecar) == [Key(secret=s).id], within=PROMISED_SECONDS)


def test_a_keys_file_rotates_only_when_asked_and_stays_sealed(make_sidecar, folder):
    (folder / "seal").write_text("s" * 32)
    flags = ["--keys-file", folder / "keys.json", "--seal-key-file", folder / "seal"]
    left_alone = make_sidecar(*flags, clock=NOW)
    left_alone.run("keys", "init", *flags)
    left_alone.set_clock(NOW + 100 * DAY)
    assert states(left_alone.start()) == ["current"]
    assert "older than 90 days" in left_alone.warnings
    asked = make_sidecar(*flags, "--rotate-every", "90d", clock=NOW + 100 * DAY).start()
    assert states(asked) == ["staged", "current"]
    eventually(lambda: ids(left_alone) == ids(asked))
    assert "ciphertext" in json.loads((folder / "keys.json").read_text())

"""Nothing outside the process can delay a login or the exit."""

import json
import os
import signal

import pytest

from passkey_signer_client.proto import signer_pb2 as pb
from tests.support.programs import eventually
from tests.support.stalls import flood, full_pipe, hung, leased, read_all
from tests.support.wire import call, channel_to

METRICS = ("--metrics-address", "127.0.0.1:0")


def log_in(channel):
    issued = call(channel, "IssueChallenge", pb.IssueChallengeRequest())
    request = pb.VerifyChallengeRequest(challenge=issued.challenge, token=issued.token)
    call(channel, "VerifyChallenge", request)


@pytest.mark.slow
def test_a_hung_key_file_is_reported_until_it_answers(make_sidecar):
    sidecar = make_sidecar(*METRICS).start()
    with leased(sidecar.keys_file):
        eventually(lambda: "no new or revoked key is noticed" in sidecar.warnings, within=10)
        assert sidecar.metric("stalled", what="keys") == 1
        assert sidecar.outcome(sidecar.issue()) == "OK"
    eventually(lambda: sidecar.warnings == "")
    assert sidecar.metric("stalled") == 0
    with leased(sidecar.keys_file):
        eventually(lambda: sidecar.metric("stalled", what="keys"))
        assert sidecar.stop() == 0
    assert sidecar.log.endswith("stopped\n")


@pytest.mark.slow
def test_a_start_that_hangs_says_so_and_can_be_stopped(make_sidecar):
    sidecar = make_sidecar("--drain-delay", "10m")
    sidecar.run("keys", "init")
    with leased(sidecar.keys_file):
        sidecar.launch()
        eventually(lambda: "the start has waited over 3s for the keys" in sidecar.log, within=40)
        assert sidecar.stop() == 0
    assert " serving " not in sidecar.log


@pytest.mark.slow
def test_a_hung_disk_under_everything_but_the_store_stops_no_login(make_sidecar, folder):
    disk = folder / "disk"
    disk.mkdir()
    flags = ["--keys-file", disk / "keys.json", "--audit-log", disk / "audit"]
    env = {"PASSKEY_SIGNER_SOCKET": disk / "s"}
    sidecar = make_sidecar(*flags, "--audit-verifications", *METRICS, env=env)
    sidecar.run("keys", "init", *flags[:2])
    sidecar.socket = disk / "s"
    # A bare connection, made beforehand: a client that looked at the path would hang as well.
    with channel_to(sidecar.start()) as channel:
        log_in(channel)
        with hung(disk):
            log_in(channel)
            eventually(lambda: sidecar.metric("stalled") == 3)
            eventually(lambda: "check its disk" in sidecar.log)
            log_in(channel)
            assert sidecar.stop() == 1
    assert "stopped by force" in sidecar.log
    assert sidecar.start().run("health")


@pytest.mark.slow
def test_a_hung_event_loop_does_not_delay_the_exit(make_sidecar):
    sidecar = make_sidecar(*METRICS, "--store-timeout", "1ms", clock="+0").start()
    os.mkfifo(sidecar.folder / "fifo")
    (sidecar.folder / "fifo").rename(sidecar.folder / "clock")
    eventually(lambda: sidecar.http("/healthz")[0] == 503)
    assert sidecar.stop() == 1
    assert "stopped by force" in sidecar.log


@pytest.mark.slow
def test_a_hung_store_does_not_delay_the_exit(make_sidecar):
    sidecar = make_sidecar("--store-timeout", "200ms").start()
    login = sidecar.issue()
    with hung(sidecar.state_dir):
        assert sidecar.outcome(login, timeout=2) == "STORE_UNAVAILABLE"
        assert sidecar.stop() == 0
    assert not sidecar.socket.exists()


@pytest.mark.parametrize("blocking", [True, False])
def test_stdout_and_stderr_that_nobody_reads(make_sidecar, blocking):
    sidecar = make_sidecar("--hints", "--audit-verifications")
    with full_pipe() as (reader, writer):
        os.set_blocking(writer.fileno(), blocking)
        sidecar.launch(stdout=writer, stderr=writer)
        eventually(sidecar.socket.exists, within=60)
        flood(sidecar)
        assert sidecar.outcome(sidecar.issue()) == "OK"
        assert "the log on stderr is losing lines" in sidecar.warnings
        assert " serving " in read_all(reader, until=b"the log on stderr lost")
        eventually(lambda: sidecar.warnings == "")
        flood(sidecar, batches=1)
        assert sidecar.stop() == 0


def test_a_closed_stderr_fails_no_login(make_sidecar):
    sidecar = make_sidecar("--audit-verifications")
    sidecar.launch(preexec_fn=lambda: os.close(2))
    eventually(sidecar.socket.exists, within=60)
    assert sidecar.outcome(sidecar.issue()) == "OK"
    assert sidecar.warnings == ""
    assert sidecar.stop() == 0


def test_lines_that_still_wait_at_the_exit_get_out(make_sidecar):
    sidecar = make_sidecar("--audit-verifications", "--log-format", "json")
    reading, writing = os.pipe()
    with open(reading) as reader:
        sidecar.launch(stderr=writing)
        os.close(writing)
        next(line for line in reader if '"serving"' in line)
        sent = flood(sidecar, batches=2)
        sidecar.process.send_signal(signal.SIGTERM)
        messages = [json.loads(line)["message"] for line in reader]
    assert messages.count("verification") == sent
    assert messages[-1] == "stopped"

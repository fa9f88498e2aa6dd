import json
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.macos import as_on_macos
from tests.support.programs import eventually, require, require_root


def test_sigterm_drains_and_a_second_one_ends_the_delay(make_sidecar):
    sidecar = make_sidecar("--drain-delay", "10m", "--metrics-address", "127.0.0.1:0").start()
    sidecar.process.send_signal(signal.SIGTERM)
    eventually(lambda: not sidecar.client.is_serving())
    assert (sidecar.http("/healthz")[0], sidecar.http("/readyz")[0]) == (200, 503)
    assert sidecar.outcome(sidecar.issue()) == "OK"
    assert sidecar.stop() == 0
    assert not sidecar.socket.exists()


def test_a_call_in_flight_finishes_before_the_exit(make_sidecar, redis_servers):
    server = redis_servers.single()
    flags = ["--store-timeout", "1m", "--metrics-address", "127.0.0.1:0"]
    sidecar = make_sidecar("--replay-store", server.url, *flags).start()
    with ThreadPoolExecutor() as threads, server.frozen():
        in_flight = threads.submit(sidecar.outcome, sidecar.issue(), timeout=60)
        eventually(lambda: sidecar.metric("verifications_in_flight") == 1)
        sidecar.process.send_signal(signal.SIGTERM)
        eventually(lambda: not sidecar.socket.exists())
        server.process.send_signal(signal.SIGCONT)
        assert in_flight.result() == "OK"
    assert sidecar.process.wait(30) == 0


def test_ctrl_c_is_a_clean_exit(make_sidecar):
    sidecar = make_sidecar("--drain-delay", "10m").start()
    assert sidecar.stop(signal.SIGINT) == 0
    assert sidecar.log.endswith("stopped\n")


@pytest.mark.slow
def test_it_listens_on_no_network_port(sidecar):
    require_root("look into a process that forbids it")
    held = {path.readlink().name for path in Path(f"/proc/{sidecar.process.pid}/fd").iterdir()}
    tables = [
        Path(f"/proc/net/{name}") for name in ("tcp", "tcp6") if Path(f"/proc/net/{name}").exists()
    ]
    network = {f"socket:[{line.split()[9]}]" for t in tables for line in t.read_text().splitlines()}
    assert any(name.startswith("socket:") for name in held)
    assert not held & network


def test_json_logs_are_json_from_start_to_end(make_sidecar):
    sidecar = make_sidecar("--dev", env={"PASSKEY_SIGNER_LOG_FORMAT": "json"}).start()
    refusal = json.loads(sidecar.refusal())
    sidecar.stop()
    lines = [json.loads(line) for line in sidecar.log.splitlines()]
    assert refusal["level"] == "error"
    assert [line["level"] for line in lines if "PUBLIC" in line["message"]] == ["warning"]
    assert lines[-1]["message"] == "stopped"


def test_a_broken_list_is_an_error_in_the_log_and_in_the_status(make_sidecar):
    env = {"PASSKEY_CHALLENGE_SECRETS": "[{", "PASSKEY_CHALLENGE_SECRET": "s" * 32}
    sidecar = make_sidecar(env=env).start()
    assert sidecar.outcome(sidecar.issue()) == "OK"
    assert "ERROR   PASSKEY_CHALLENGE_SECRETS is invalid" in sidecar.log
    assert "PASSKEY_CHALLENGE_SECRETS is invalid" in sidecar.warnings


@pytest.mark.parametrize(
    ("flags", "env", "status", "message"),
    [
        (["--dev", "--strict"], {}, 1, "PUBLIC"),
        (["--strict"], {"PASSKEY_CHALLENGE_SECRET": "short"}, 1, "under 32 bytes"),
        ([], {"PASSKEY_CHALLENGE_TTL_MS": "2m"}, 1, "number of milliseconds"),
        ([], {"PASSKEY_CHALLENGE_TTL_MS": "3600001"}, 1, "over --max-ttl"),
        (["--grace", "59m"], {}, 1, "shorter than --max-ttl"),
        (["--dev", "--rotate-every", "1d"], {}, 1, "needs a key file"),
        (["--keys-file", "/nonexistent"], {}, 1, "No such file"),
        (["--state-dir", "/dev/null/x"], {}, 1, "--state-dir"),
        (["--audit-log", "/dev/null/x"], {}, 1, "audit log"),
        (["--redis-prefix", "x"], {}, 2, "needs a Redis URL"),
        (["--drain-delay", "5"], {}, 2, "with a unit"),
        (["--socket-group", "no-such-group"], {}, 2, "no such group"),
        ([], {"PASSKEY_SIGNER_SOCKET_MODE": "rw"}, 2, "octal"),
    ],
)
def test_a_bad_configuration_is_refused_with_its_cause(make_sidecar, flags, env, status, message):
    sidecar = make_sidecar(*flags, env=env)
    assert message in sidecar.refusal(status)
    assert not sidecar.socket.exists()


def test_macos_has_no_warning_about_memory(make_sidecar, folder):
    assert make_sidecar(env={"PYTHONPATH": as_on_macos(folder)}).start().warnings == ""


@pytest.mark.slow
def test_linux_has_a_warning_if_it_refuses_to_protect_the_memory(make_sidecar):
    refuse = [require("strace"), "-Dfo/dev/null", "--seccomp-bpf", "-eprctl"]
    sidecar = make_sidecar(through=[*refuse, "-einject=prctl:error=EPERM"]).start()
    assert "can read the sidecar's memory" in sidecar.warnings

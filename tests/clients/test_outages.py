"""What every client does when it cannot reach the sidecar, and what its error then says."""

import os
import time

import pytest

from tests.clients.drivers import Driver, command, every_client, outcome, seal_of
from tests.support.programs import require

CALLS = [{"op": "issue"}, {"op": "verify", "challenge": "c", "token": "t"}, {"op": "health"}]
LONG = 600_000

with_and_without_retries = pytest.mark.parametrize(
    "flags", [[], ["--no-retries"]], ids=["retries", "no-retries"]
)


def outages(driver, timeout_ms):
    """The message of each kind of call, none of which may have a verdict."""
    replies = driver.call_all(call | {"timeout_ms": timeout_ms} for call in CALLS)
    assert [outcome(reply) for reply in replies] == ["unavailable"] * len(CALLS)
    return [reply["message"] for reply in replies]


def bound_by_permissions(language):
    """Root is, once it gives up its right to override them."""
    if os.geteuid() != 0:
        return command(language)
    rights = "-dac_override,-dac_read_search"
    return [require("setpriv"), "--bounding-set", rights, "--inh-caps", rights, *command(language)]


@every_client
def test_no_sidecar_is_an_outage_at_each_call_s_own_deadline(make_sidecar, language):
    sidecar = make_sidecar()
    with Driver(language, sidecar.socket) as driver:
        # With one deadline for all calls, these earlier calls would fail first.
        patient = driver.start_all(call | {"timeout_ms": LONG} for call in CALLS)
        for message in outages(driver, 300):
            assert str(sidecar.socket) in message
            assert "serve" in message
        began = time.monotonic()
        outages(driver, 300)
        assert time.monotonic() - began > 0.25
        sidecar.start()
        outcomes = [outcome(call.result(30)) for call in patient]
        assert outcomes == ["OK", "rejected MALFORMED_TOKEN", "OK"]


@every_client
@pytest.mark.parametrize("source", ["default", "variable", "argument"])
def test_the_error_says_so_if_the_variable_is_unset(folder, language, source):
    path = folder / "passkey-signer" / "signer.sock"
    variables = [f"{name}={folder}" for name in ("HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME")]
    if source == "variable":
        variables.append(f"PASSKEY_SIGNER_SOCKET={path}")
    argument = path if source == "argument" else ""
    words = ["env", *variables, *command(language)]
    with Driver(language, argument, command=lambda _: words) as driver:
        for message in outages(driver, 300):
            assert str(path) in message
            assert ("PASSKEY_SIGNER_SOCKET is unset" in message) == (source == "default")


@every_client
@pytest.mark.parametrize("closed", ["socket", "directory"])
def test_a_missing_permission_is_named_long_before_the_deadline(
    make_sidecar, folder, language, closed
):
    socket = folder / "run" / "signer.sock"
    make_sidecar("--socket", socket).start()
    barrier = socket if closed == "socket" else socket.parent
    with Driver(language, socket, command=bound_by_permissions) as driver:
        barrier.chmod(0)
        for message in outages(driver, LONG):
            assert "permission" in message.lower()
            assert "--socket-group" in message
        barrier.chmod(0o700)
        assert outcome(driver.call("issue", timeout_ms=20_000)) == "OK"


@every_client
def test_a_socket_file_that_outlived_its_sidecar_is_called_stale(sidecar, folder, language):
    # A hard link holds on to the file as a bind mount does, and needs no privilege.
    mounted = folder / "mounted.sock"
    os.link(sidecar.socket, mounted)
    with Driver(language, mounted) as driver:
        assert outcome(driver.call("issue")) == "OK"
        sidecar.stop()
        sidecar.start()
        for message in outages(driver, 1500):
            assert "stale" in message
            assert "mount" in message


@every_client
@with_and_without_retries
def test_a_call_is_not_sent_once_its_caller_has_left(sidecar, language, flags):
    logins = [sidecar.issue() for _ in range(4)]
    timeouts = [200, LONG, 200, LONG]
    with Driver(language, sidecar.socket, *flags) as driver:
        sidecar.kill()
        calls = driver.start_all(
            {"op": "verify", **login, "timeout_ms": timeout}
            for login, timeout in zip(logins, timeouts, strict=True)
        )
        assert [outcome(call.result(30)) for call in calls[::2]] == ["unavailable"] * 2
        sidecar.start()
        assert [outcome(call.result(30)) for call in calls[1::2]] == ["OK"] * 2
    assert [sidecar.outcome(login) for login in logins] == ["OK", "REPLAYED"] * 2


@pytest.mark.slow
@every_client
def test_a_sidecar_that_starts_late_is_used_within_two_seconds(make_sidecar, language):
    sidecar = make_sidecar()
    with Driver(language, sidecar.socket) as driver:
        waiting = driver.start("issue", timeout_ms=60_000)
        # Long enough for a backoff without a cap to grow past two seconds.
        assert outcome(driver.call("issue", timeout_ms=7000)) == "unavailable"
        sidecar.start()
        assert outcome(waiting.result(2)) == "OK"


@every_client
@with_and_without_retries
@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_client_made_before_a_restart_verifies_right_after_it(sidecar, language, ending, flags):
    with Driver(language, sidecar.socket, *flags) as driver:
        issued = driver.call("issue")
        getattr(sidecar, ending)()
        sidecar.start()
        assert outcome(driver.call("verify", **seal_of(issued), timeout_ms=2000)) == "OK"

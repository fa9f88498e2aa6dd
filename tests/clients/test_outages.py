"""What every client does when it cannot reach the sidecar, and what its error then says."""

import os
import tempfile
import time
from contextlib import ExitStack
from socket import AF_UNIX, socket

import pytest

from tests.clients.drivers import Driver, command, every_client, outcome
from tests.clients.together import for_each_language
from tests.support.programs import require, require_linux
from tests.support.sidecar import Sidecar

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
    require_linux("make root obey permissions")
    rights = "-dac_override,-dac_read_search"
    return [require("setpriv"), "--bounding-set", rights, "--inh-caps", rights, *command(language)]


def appear(sidecar, path):
    """To a client that calls the path, this is the sidecar's start."""
    link = path.with_name("link")
    link.symlink_to(sidecar.socket)
    link.replace(path)


@every_client
def test_no_sidecar_is_an_outage_at_each_call_s_own_deadline(shared_sidecar, folder, language):
    path = folder / "signer.sock"
    with Driver(language, path) as driver:
        # With one deadline for all calls, these earlier calls would fail first.
        patient = driver.start_all(call | {"timeout_ms": LONG} for call in CALLS)
        for message in outages(driver, 300):
            assert str(path) in message
            assert "serve" in message
        began = time.monotonic()
        outages(driver, 300)
        assert time.monotonic() - began > 0.25
        appear(shared_sidecar, path)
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
    shared_sidecar, folder, language, closed
):
    path = folder / "run" / "signer.sock"
    path.parent.mkdir()
    appear(shared_sidecar, path)
    barrier = path if closed == "socket" else path.parent
    with Driver(language, path, command=bound_by_permissions) as driver:
        mode = barrier.stat().st_mode
        barrier.chmod(0)
        try:
            messages = outages(driver, LONG)
        finally:
            barrier.chmod(mode)
        for message in messages:
            assert "permission" in message.lower()
            assert "--socket-group" in message
        assert outcome(driver.call("issue", timeout_ms=20_000)) == "OK"


@pytest.fixture(scope="module")
def mounted_drivers(request):
    """Drivers that have used a sidecar through a mount of its socket file, before it restarted."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp"))
        sidecar = stack.enter_context(Sidecar(folder))
        # A hard link holds on to the file as a bind mount does, and needs no privilege.
        mounted = sidecar.folder / "mounted.sock"
        os.link(sidecar.socket, mounted)
        drivers = for_each_language(request, lambda n: stack.enter_context(Driver(n, mounted)))
        for driver in drivers.values():
            assert outcome(driver.call("issue", timeout_ms=25_000)) == "OK"
        sidecar.stop()
        sidecar.start()
        yield drivers


@every_client
def test_a_socket_file_that_outlived_its_sidecar_is_called_stale(mounted_drivers, language):
    for message in outages(mounted_drivers[language], 1500):
        assert "stale" in message
        assert "mount" in message


@every_client
@with_and_without_retries
def test_a_call_is_not_sent_once_its_caller_has_left(shared_sidecar, folder, language, flags):
    sidecar, path = shared_sidecar, folder / "signer.sock"
    with socket(AF_UNIX) as killed_sidecar:
        killed_sidecar.bind(str(path))
    logins = [sidecar.issue() for _ in range(4)]
    timeouts = [200, LONG, 200, LONG]
    with Driver(language, path, *flags) as driver:
        calls = driver.start_all(
            {"op": "verify", **login, "timeout_ms": timeout}
            for login, timeout in zip(logins, timeouts, strict=True)
        )
        assert [outcome(call.result(30)) for call in calls[::2]] == ["unavailable"] * 2
        appear(sidecar, path)
        assert [outcome(call.result(30)) for call in calls[1::2]] == ["OK"] * 2
    assert [sidecar.outcome(login) for login in logins] == ["OK", "REPLAYED"] * 2

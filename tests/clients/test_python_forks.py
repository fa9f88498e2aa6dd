"""After a fork, a call works or fails at once with the way out, and the process can exit."""

import json
from pathlib import Path

import pytest

from tests.clients.drivers import PYTHON
from tests.support.programs import require_linux, run

SUPPORT_OFF = {"GRPC_ENABLE_FORK_SUPPORT": 0}
CLOSES = {
    "loop ended": "asyncio.run(AsyncSignerClient(timeout=60).issue_challenge())",
    "closed": "with SignerClient(timeout=60) as client: client.issue_challenge()",
    "dropped": "SignerClient(timeout=60).issue_challenge()",
}
every_close = pytest.mark.parametrize("close", CLOSES.values(), ids=CLOSES)


def children_say(sidecar, *arguments, **variables):
    """The outcomes of a child's asyncio login and blocking login. All children must agree."""
    app = Path(__file__).with_name("forking_app.py")
    done = run(PYTHON, app, *arguments, env=sidecar.env | variables, timeout=90)
    first, *others = done.stdout.splitlines()
    assert others == [first] * 2
    return json.loads(first)


@pytest.fixture(scope="module")
def old_grpcio():
    return int(run(PYTHON, "-c", "import grpc; print(grpc.__version__)").stdout.split(".")[1]) < 80


def output_of(sidecar, *lines):
    imports = (
        "import asyncio, os, time",
        "from passkey_signer_client import AsyncSignerClient, SignerClient, _clock, _forks",
    )
    code = "\n".join([*imports, *lines])
    return run(PYTHON, "-c", code, env=sidecar.env, timeout=90).stdout.split()


@pytest.mark.parametrize(
    "before",
    [
        "nothing",
        "open client",
        "loop that ended",
        "open client, closed client",
        "open client, loop that ended",
        "channel of another library, closed client",
    ],
)
def test_a_client_works_on_both_sides_of_a_fork(shared_sidecar, before):
    assert children_say(shared_sidecar, before) == ["OK", "OK"]


@pytest.mark.parametrize("before", ["open client", "open client, closed client"])
def test_a_child_under_gevent_works_and_exits(shared_sidecar, before):
    assert children_say(shared_sidecar, before, "gevent") == ["OK"]


def test_with_fork_support_off_a_child_works_if_every_channel_was_closed(shared_sidecar):
    before = "closed client, loop that ended"
    assert children_say(shared_sidecar, before, **SUPPORT_OFF) == ["OK", "OK"]


@pytest.mark.parametrize(
    ("before", "value"), [("open client", "0"), ("channel of another library", "False")]
)
def test_with_fork_support_off_an_open_channel_is_a_clear_error(shared_sidecar, before, value):
    if "another library" in before:
        require_linux("see the threads of another library's channel")
    for error in children_say(shared_sidecar, before, GRPC_ENABLE_FORK_SUPPORT=value):
        assert "GRPC_ENABLE_FORK_SUPPORT was off" in error
        assert "before the fork" in error


def test_an_open_asyncio_channel_is_a_clear_error(shared_sidecar, old_grpcio):
    variables = SUPPORT_OFF if old_grpcio else {}  # Its fork support can crash the parent here.
    gathering, blocking = children_say(shared_sidecar, "loop that lives", **variables)
    assert "end its event loop before the fork" in gathering
    assert blocking == (gathering if old_grpcio else "OK")


@every_close
def test_a_fork_right_after_a_close_waits_for_the_threads_of_grpcio(shared_sidecar, close):
    require_linux("count a process's threads")
    threads = output_of(
        shared_sidecar,
        # One of Python's own threads can be listed for a moment after its code has ended.
        "import threading",
        "pythons = {str(os.getpid())}",
        "threading.setprofile(lambda *_: pythons.add(str(threading.get_native_id())))",
        "_forks._SECONDS_FOR_THREADS_TO_END = 600",
        "for _ in range(40):",
        "    _forks.forks._wait_until = 0",
        f"    {close}",
        "    _forks.forks._before()",
        "    print(len(set(os.listdir('/proc/self/task')) - pythons))",
    )
    assert threads == ["0"] * 40


@every_close
def test_without_a_list_of_threads_the_fork_waits_out_the_time(shared_sidecar, close):
    [waited] = output_of(
        shared_sidecar,
        "_forks._THREADS = '/no/proc'",
        "_forks._SECONDS_FOR_THREADS_TO_END = 0.3",
        "began = _clock.now()",
        close,
        "os.waitpid(os.fork() or os._exit(0), 0)",
        "print(began + 0.3 < _forks.forks._wait_until <= _clock.now())",
    )
    assert waited == "True"


@every_close
def test_only_old_grpcio_waits_while_another_client_is_open(shared_sidecar, old_grpcio, close):
    limit = 0.3 if old_grpcio else 600
    [waited] = output_of(
        shared_sidecar,
        f"_forks._SECONDS_FOR_THREADS_TO_END = {limit}",
        "kept = SignerClient(timeout=60)",
        "kept.issue_challenge()",
        close,
        "os.waitpid(os.fork() or os._exit(0), 0)",
        "print(_forks.forks._wait_until <= _clock.now())",
    )
    assert waited == str(old_grpcio)

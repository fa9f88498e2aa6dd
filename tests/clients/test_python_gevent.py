"""Under gunicorn's gevent worker, only a request that calls the sidecar waits for it."""

import signal
import socket
import subprocess
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from tests.clients.drivers import PYTHON
from tests.support.programs import environment, eventually

CALLERS = 30  # More than gevent has threads.


@pytest.fixture
def get(request, sidecar):
    """Fetches a path from the app, which has logged in once."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        flags = [
            "--worker-class",
            "gevent",
            "--bind",
            f"fd://{listener.fileno()}",
            *getattr(request, "param", []),
        ]
        server = subprocess.Popen(
            [PYTHON, "-m", "gunicorn", *flags, "--graceful-timeout", "0", "gevent_app:app"],
            cwd=Path(__file__).parent,
            env=environment(**sidecar.env, HOME=sidecar.folder),
            pass_fds=[listener.fileno()],
        )
        site = f"http://127.0.0.1:{listener.getsockname()[1]}"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def fetch(path, timeout=60):
        with opener.open(site + path, timeout=timeout) as response:
            return response.read().decode()

    try:
        assert fetch("/login") == "OK"
        yield fetch
    finally:
        server.terminate()
        server.wait(30)


@pytest.mark.parametrize("get", [[], ["--preload"]], ids=["plain", "preload"], indirect=True)
def test_only_the_callers_wait_for_a_sidecar_that_is_frozen_or_absent(sidecar, get):
    freeze = partial(sidecar.process.send_signal, signal.SIGSTOP)
    thaw = partial(sidecar.process.send_signal, signal.SIGCONT)
    for begin, end in [(freeze, thaw), (sidecar.stop, sidecar.start)]:
        with ThreadPoolExecutor(CALLERS) as pool:
            begin()
            logins = [pool.submit(get, "/login") for _ in range(CALLERS)]
            try:
                eventually(lambda: get("/unrelated", timeout=10) == str(CALLERS))
            finally:
                end()
        assert [login.result() for login in logins] == ["OK"] * CALLERS


def test_a_call_is_not_sent_once_its_greenlet_has_left(sidecar, get):
    login = sidecar.issue()
    sidecar.kill()
    assert get(f"/impatient?{login['challenge']}&{login['token']}") == "left"
    sidecar.start()
    assert get("/login") == "OK"
    assert sidecar.outcome(login) == "OK"


def test_a_greenlet_may_leave_a_call_that_is_in_flight(sidecar, get):
    sidecar.process.send_signal(signal.SIGSTOP)
    assert get("/impatient?challenge&token") == "left"
    sidecar.process.send_signal(signal.SIGCONT)
    assert get("/login") == "OK"

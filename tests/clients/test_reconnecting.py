"""Every client finds a sidecar that starts late or starts again."""

import socketserver
import tempfile
import threading
from collections import ChainMap
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.clients.drivers import Driver, every_client, outcome, seal_of
from tests.clients.together import for_each_language
from tests.support.programs import eventually
from tests.support.sidecar import Sidecar

pytestmark = every_client

PATIENCE_MS = 25_000
# With pauses of at most a second, these take about 10 s. Without that limit, the slowest-growing
# backoff of any client needs two minutes.
ATTEMPTS = 15


@contextmanager
def module_folder():
    with tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as path:
        yield Path(path)


class HangUp(socketserver.BaseRequestHandler):
    def handle(self):
        if self.request.recv(1):  # A client's probe of the socket sends nothing.
            self.server.attempts += 1


class DeadEnd(socketserver.ThreadingUnixStreamServer):
    """Counts the attempts to connect with gRPC, and lets none succeed."""

    attempts = 0
    daemon_threads = True

    def __init__(self, path):
        super().__init__(str(path), HangUp)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


@pytest.fixture(scope="module")
def long_outage(request):
    """For each language, a socket that leads nowhere, and a call that waits for it."""
    with ExitStack() as stack:
        folder = stack.enter_context(module_folder())

        def begin(language):
            dead_end = stack.enter_context(DeadEnd(folder / language))
            driver = stack.enter_context(Driver(language, folder / language))
            return dead_end, driver.start("issue", timeout_ms=600_000)

        yield for_each_language(request, begin)


@pytest.mark.slow
def test_a_client_keeps_trying_often_until_a_late_sidecar_starts(
    long_outage, shared_sidecar, folder, language
):
    dead_end, waiting = long_outage[language]
    try:
        eventually(lambda: dead_end.attempts >= ATTEMPTS, within=60)
        assert not waiting.done()
    finally:
        (folder / "link").symlink_to(shared_sidecar.socket)
        (folder / "link").replace(dead_end.server_address)
    assert outcome(waiting.result(30)) == "OK"


@pytest.fixture(scope="module")
def after_restarts(request):
    """For each language, how its first verifications ended after a stop and after a kill.

    Each language has a client with retries and a client without.
    """
    with ExitStack() as stack:
        sidecar = stack.enter_context(Sidecar(stack.enter_context(module_folder())))

        def connect(language):
            both = (Driver(language, sidecar.socket, *flags) for flags in ([], ["--no-retries"]))
            return {stack.enter_context(driver): [] for driver in both}

        by_language = for_each_language(request, connect)
        outcomes = ChainMap(*by_language.values())
        for end in (sidecar.stop, sidecar.kill):
            issued = {driver: driver.call("issue", timeout_ms=PATIENCE_MS) for driver in outcomes}
            end()
            sidecar.start()
            for driver, login in issued.items():
                reply = driver.call("verify", **seal_of(login), timeout_ms=PATIENCE_MS)
                outcomes[driver].append(outcome(reply))
    return by_language


def test_a_client_made_before_a_restart_verifies_right_after_it(after_restarts, language):
    with_retries, without_retries = after_restarts[language].values()
    assert with_retries == without_retries == ["OK", "OK"]

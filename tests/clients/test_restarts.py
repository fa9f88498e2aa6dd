"""No login fails while the sidecar and Redis restart. All clients meet the same restarts."""

import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.clients.drivers import Driver, every_client, outcome, seal_of
from tests.clients.together import for_each_language
from tests.support.programs import eventually
from tests.support.redis_servers import RedisServers
from tests.support.sidecar import Sidecar
from tests.support.wire import batch_verify, channel_to

pytestmark = pytest.mark.slow

LOOPS = 16
PATIENCE_MS = 25_000  # A busy machine may take seconds to start a sidecar.


class Logins:
    """Loops that log in through one client, and what came of it."""

    def __init__(self, driver):
        self.driver = driver
        self.used = []
        self.failures = []

    def loop(self, stop):
        while not stop.is_set():
            reply = self.driver.call("issue", ttl_ms=900_000, timeout_ms=PATIENCE_MS)
            if outcome(reply) == "OK":
                login = seal_of(reply)
                reply = self.driver.call("verify", **login, timeout_ms=PATIENCE_MS)
            if outcome(reply) == "OK":
                self.used.append(login)
            else:
                self.failures.append(reply)


@contextmanager
def logging_in(clients):
    stop = threading.Event()
    with ThreadPoolExecutor(LOOPS * len(clients)) as pool:
        loops = [pool.submit(client.loop, stop) for client in clients for _ in range(LOOPS)]
        try:
            yield
        finally:
            stop.set()
    for loop in loops:
        loop.result()


def wait_until_all_are_busy(clients):
    goals = [(client, len(client.used) + 2 * LOOPS) for client in clients]
    eventually(lambda: all(len(client.used) >= goal for client, goal in goals), within=60)


@pytest.fixture(scope="module", params=["sqlite", "redis"])
def after_restarts(request):
    """The sidecar, and the `Logins` of each language whose test was selected."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp")))
        redis, flags = None, []
        if request.param == "redis":
            servers = stack.enter_context(RedisServers(folder / "redis"))
            redis = servers.single("appendonly yes", "appendfsync always")
            flags = ["--replay-store", redis.url]
        sidecar = stack.enter_context(Sidecar(folder / "host", *flags))
        logins = for_each_language(
            request, lambda language: Logins(stack.enter_context(Driver(language, sidecar.socket)))
        )
        with logging_in(logins.values()):
            for end in [sidecar.kill, sidecar.stop] * 10:
                wait_until_all_are_busy(logins.values())
                end()
                sidecar.start()
            wait_until_all_are_busy(logins.values())
            if redis:
                redis.kill()
                time.sleep(1.5)  # Longer than the sidecar tries by itself.
                redis.start()
                wait_until_all_are_busy(logins.values())
        yield sidecar, logins


@every_client
def test_no_login_fails_and_no_used_token_is_accepted_afterwards(after_restarts, language):
    sidecar, logins = after_restarts[0], after_restarts[1][language]
    assert logins.failures == []
    outcomes = Counter()
    with channel_to(sidecar) as channel:
        for start in range(0, len(logins.used), 1000):
            outcomes.update(batch_verify(channel, logins.used[start : start + 1000]))
    assert outcomes == {"REPLAYED": len(logins.used)}
    again = logins.driver.call_all({"op": "verify", **login} for login in logins.used[::50])
    assert set(map(outcome, again)) == {"rejected REPLAYED"}

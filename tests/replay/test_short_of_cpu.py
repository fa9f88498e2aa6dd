"""A timeout that a lack of CPU causes does not send the operator to the disk or to Redis."""

import fcntl
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from passkey_signer import lag
from passkey_signer.errors import StoreError
from passkey_signer.replay.ledger import Ledger
from passkey_signer.replay.sqlite.errors import stalled
from passkey_signer.replay.store import Record
from passkey_signer_client import UnavailableError
from tests.replay.logins import once_only
from tests.support.programs import eventually
from tests.support.records import uses

TICK = 0.25


class FailingStore:
    """Each round trip lasts for some ticks, which are late by these seconds, and then fails."""

    name = scope = "failing"

    def __init__(self, monkeypatch, error, delays):
        self._now, self._error, self._delays = 0, error, delays
        monkeypatch.setattr(lag, "monotonic", lambda: self._now)
        self.ledger = Ledger(self, timeout=60_000, max_in_flight=1)
        self.ledger.lag.tick(TICK)
        self._now += 60  # Lag before the round trip does not count.

    async def claim(self, _):
        for delay in self._delays:
            self.ledger.lag.tick(TICK)
            self._now += TICK + delay
        raise self._error

    maintain = claim


@pytest.mark.parametrize(
    ("error", "delays", "blamed"),
    [
        (stalled("replay.db"), [0.05] * 4, True),
        (stalled("replay.db"), [0, 0, 0.6], True),
        (stalled("replay.db"), [0.01] * 4, False),
        (stalled("replay.db"), [0.01] * 20, False),
        (stalled("replay.db"), [0.05], False),
        (StoreError("Redis is unreachable"), [1], False),
    ],
    ids=["throttled", "one pause", "on time", "a long wait", "a short timeout", "another cause"],
)
def test_only_a_timeout_under_lag_is_blamed_on_the_cpu(wait, monkeypatch, error, delays, blamed):
    ledger = FailingStore(monkeypatch, error, delays).ledger
    [refusal] = wait(uses(ledger, [Record.of("a", 1)]))
    wait(ledger.maintain(0, 1))
    claim, maintenance = ledger.problems()
    for text in (str(refusal), claim.text, maintenance.text):
        assert ("short of CPU" in text, str(error) in text) == (blamed, not blamed)


def test_the_ledgers_own_timeout_too(wait, monkeypatch):
    ledger = FailingStore(monkeypatch, TimeoutError(), [1]).ledger
    [refusal] = wait(uses(ledger, [Record.of("a", 1)]))
    assert "short of CPU" in str(refusal)


@contextmanager
def locked(sidecar):
    directory = os.open(sidecar.state_dir, os.O_RDONLY)
    fcntl.flock(directory, fcntl.LOCK_EX)
    yield
    os.close(directory)


@pytest.mark.slow
@pytest.mark.parametrize("store", ["sqlite", "redis"])
def test_a_real_sidecar_with_a_twentieth_of_the_time(make_sidecar, redis_servers, store):
    """The store is held too, because how many callers cause a timeout depends on the machine."""
    server = redis_servers.single()
    sidecar = make_sidecar("--replay-store", server.url if store == "redis" else store).start()
    login = sidecar.issue()
    with ThreadPoolExecutor() as threads, server.frozen() if store == "redis" else locked(sidecar):
        call = threads.submit(sidecar.client.verify_challenge, **login, timeout=60)
        while not call.done():
            sidecar.process.send_signal(signal.SIGSTOP)
            time.sleep(0.38)
            sidecar.process.send_signal(signal.SIGCONT)
            time.sleep(0.02)
    with pytest.raises(UnavailableError, match="STORE_UNAVAILABLE: the sidecar is short of CPU"):
        call.result()
    eventually(lambda: "raise or remove the CPU limit" in sidecar.log)
    assert "check the disk" not in sidecar.log
    eventually(lambda: once_only(sidecar) and "short of CPU" not in sidecar.warnings, within=60)

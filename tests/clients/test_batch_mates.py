"""In every client, a call is safe from the other calls of its batch, and from a wrong reply."""

import functools
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from passkey_signer_client.proto import signer_pb2 as pb
from tests.clients.drivers import Driver, every_client, outcome
from tests.clients.faulty_proxy import FaultyProxy
from tests.support.programs import eventually

pytestmark = every_client

LONG = 600_000
YES = pb.VerifyChallengeResult(response=pb.VerifyChallengeResponse())


@pytest.fixture(scope="module")
def proxy(shared_sidecar):
    with (
        tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as path,
        FaultyProxy(Path(path, "proxy.sock"), shared_sidecar) as running,
    ):
        yield running


@pytest.fixture(scope="module")
def driver_of(proxy):
    with ExitStack() as stack:
        yield functools.cache(
            # Without retries, none can hide the harm to a call.
            lambda language: stack.enter_context(Driver(language, proxy.socket, "--no-retries"))
        )


@pytest.fixture
def in_one_batch(shared_sidecar, proxy, driver_of, language):
    """Verifies with each of the timeouts, and repeats that until the calls shared a batch.

    Returns their outcomes and the seconds that the batch had. A call with almost no time may be
    missing from the batch.
    """
    driver = driver_of(language)

    def verify(timeouts):
        first, *logins = [shared_sidecar.issue() for _ in range(len(timeouts) + 1)]
        proxy.open.clear()
        ahead = driver.start("verify", **first, timeout_ms=LONG)
        eventually(lambda: proxy.attempts[first["token"]])
        calls = driver.start_all(
            {"op": "verify", **login, "timeout_ms": timeout}
            for login, timeout in zip(logins, timeouts, strict=True)
        )
        driver.call("verify", **first, timeout_ms=20)  # Gives the others time to join the queue.
        proxy.open.set()
        assert outcome(ahead.result(30)) == "OK"
        outcomes = [outcome(call.result(30)) for call in calls]
        due = {login["token"] for login, ms in zip(logins, timeouts, strict=True) if ms > 1}
        return next(((outcomes, left) for tokens, left in proxy.batches if due <= {*tokens}), None)

    return lambda timeouts: eventually(lambda: verify(timeouts), within=60)


@pytest.mark.parametrize("timeout_ms", [-1, 1, 25_000, 2**31, 9 * 10**12])
def test_one_callers_timeout_fails_no_other(in_one_batch, timeout_ms):
    # The odd timeout is both the first and the last of the batch.
    outcomes, seconds = in_one_batch([timeout_ms, LONG, LONG, LONG, timeout_ms])
    assert outcomes[1:-1] == ["OK"] * 3
    assert outcomes[0] == outcomes[-1] == "OK" or timeout_ms <= 1
    assert seconds > 400, "the batch must have the latest deadline of its calls"


@pytest.mark.parametrize(
    "change",
    [
        lambda results: results[1:],
        lambda results: [YES, *results],
        lambda results: [],
        lambda results: [pb.VerifyChallengeResult()] * len(results),
    ],
    ids=["one too few", "one too many", "none", "all empty"],
)
def test_a_reply_that_does_not_match_its_batch_is_nobodys_verdict(
    proxy, in_one_batch, monkeypatch, change
):
    monkeypatch.setattr(proxy, "change_results", change)
    outcomes, _ = in_one_batch([LONG] * 3)
    assert outcomes == ["unavailable"] * 3

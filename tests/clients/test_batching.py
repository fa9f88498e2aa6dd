"""Every client gathers concurrent calls into batches."""

import signal
import tempfile
from collections import Counter

import pytest

from tests.clients.drivers import Driver, every_client, outcome
from tests.support.sidecar import Sidecar

pytestmark = every_client


@pytest.fixture(scope="module")
def sidecar():
    with (
        tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as path,
        Sidecar(path, "--metrics-address", "127.0.0.1:0") as running,
    ):
        yield running


def counter(sidecar, **labels):
    """A function that tells how many RPCs the sidecar has had from now on."""
    before = sidecar.metric("calls_total", **labels)
    return lambda: sidecar.metric("calls_total", **labels) - before


def behind_a_stalled_call(sidecar, driver, calls):
    """Start the calls while an earlier one is out, so that they have to wait together."""
    assert outcome(driver.call("issue", timeout_ms=30_000)) == "OK"
    sidecar.process.send_signal(signal.SIGSTOP)
    try:
        first = driver.start(calls[0]["op"], challenge="c", token="t", timeout_ms=30_000)
        futures = driver.start_all([{"timeout_ms": 30_000} | call for call in calls])
        # Its own short deadline ends this call alone, and shows that the others have been made.
        impatient = driver.call(calls[0]["op"], challenge="c", token="t", timeout_ms=500)
    finally:
        sidecar.process.send_signal(signal.SIGCONT)
    assert outcome(impatient) == "unavailable"
    first.result(30)
    return [future.result(30) for future in futures]


def test_a_lone_call_goes_as_a_single_call(sidecar, language):
    rpcs, single_rpcs = counter(sidecar), counter(sidecar, method="IssueChallenge")
    with Driver(language, sidecar.socket) as driver:
        for _ in range(5):
            driver.call("issue")
    assert rpcs() == single_rpcs() == 5


def test_concurrent_calls_go_together_and_each_gets_its_own_answer(sidecar, language):
    users = [f"user{number}" for number in range(2500)]
    rpcs = counter(sidecar)
    with Driver(language, sidecar.socket) as driver:
        calls = [{"op": "issue", "user_id": user} for user in users]
        issued = behind_a_stalled_call(sidecar, driver, calls)
        assert 3 <= rpcs() < 50
        verified = driver.call_all(
            {"op": "verify", "user_id": user, "challenge": i["challenge"], "token": i["token"]}
            for user, i in zip(users, issued, strict=True)
        )
    assert [v["challenge_hex"] for v in verified] == [i["challenge_hex"] for i in issued]


def test_bad_and_oversized_items_harm_no_other(sidecar, language):
    twice = {"op": "verify", **sidecar.issue()}
    good = [{"op": "verify", **sidecar.issue()} for _ in range(3)]
    large = [twice | {"token": "t" * size} for size in (3_000_000, 3_000_000, 5_000_000)]
    calls = [good[0], twice, *large, good[1], twice | {"user_id": "bob"}, twice, good[2]]
    with Driver(language, sidecar.socket) as driver:
        replies = behind_a_stalled_call(sidecar, driver, calls)
    assert Counter(map(outcome, replies)) == {
        "OK": 4,
        "rejected REPLAYED": 1,
        "rejected USER_MISMATCH": 1,
        "invalid INVALID_ARGUMENT": 3,
    }


def test_a_full_batch_of_the_largest_replies_arrives(sidecar, language):
    with Driver(language, sidecar.socket) as driver:
        calls = [{"op": "issue", "user_id": "\x01" * 1024}] * 1000
        assert set(map(outcome, behind_a_stalled_call(sidecar, driver, calls))) == {"OK"}


def test_many_of_the_largest_requests_arrive(sidecar, language):
    sizes = {"user_id": 1024, "purpose": 128, "challenge": 16 * 1024, "token": 16 * 1024}
    calls = [{"op": "verify"} | {name: "x" * size for name, size in sizes.items()}] * 200
    with Driver(language, sidecar.socket) as driver:
        replies = behind_a_stalled_call(sidecar, driver, calls)
    assert set(map(outcome, replies)) == {"rejected MALFORMED_TOKEN"}


def test_batching_can_be_turned_off(sidecar, language):
    single_rpcs = counter(sidecar, method="IssueChallenge")
    with Driver(language, sidecar.socket, "--no-batching") as driver:
        assert set(map(outcome, driver.call_all([{"op": "issue"}] * 50))) == {"OK"}
    assert single_rpcs() == 50

"""Every client repeats a call that gave no verdict, and a token still gets one yes."""

import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.clients.drivers import Driver, every_client, outcome
from tests.clients.faulty_proxy import FaultyProxy
from tests.support.programs import eventually
from tests.support.redis_servers import RedisServers
from tests.support.relay import Relay
from tests.support.sidecar import Sidecar
from tests.support.wire import batch_verify, channel_to

LONG = 600_000


@pytest.fixture
def proxy(folder, shared_sidecar):
    with FaultyProxy(folder / "proxy.sock", shared_sidecar) as running:
        yield running


@pytest.fixture(scope="module")
def sidecar():
    """A sidecar that logs each verification. A test may restart it."""
    with (
        tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as path,
        Sidecar(path, "--audit-verifications") as running,
    ):
        yield running


def verifications(sidecar):
    return sidecar.log.count("event=verification")


@contextmanager
def relayed(sidecar, folder, language, *flags):
    path = str(folder / "relay.sock")
    with Relay(path, str(sidecar.socket)) as relay, Driver(language, path, *flags) as driver:
        yield relay, driver


def verify_and_lose_the_reply(sidecar, relay, driver, login):
    """Returns once the use is recorded, with the caller still waiting."""
    before = verifications(sidecar)
    relay.lose_next_reply(login["token"].encode(), hang_up=False)
    verifying = driver.start("verify", **login, timeout_ms=LONG)
    eventually(lambda: verifications(sidecar) > before)
    assert not verifying.done()
    return verifying


@every_client
@pytest.mark.parametrize("killed", [False, True], ids=["cut", "killed"])
def test_a_reply_lost_after_the_use_gives_one_success(sidecar, folder, language, killed):
    login, replays = sidecar.issue(), sidecar.log.count("REPLAYED")
    with relayed(sidecar, folder, language) as (relay, driver):
        verifying = verify_and_lose_the_reply(sidecar, relay, driver, login)
        if killed:
            sidecar.kill()
            sidecar.start()
        else:
            relay.cut()
        assert outcome(verifying.result(30)) == "OK"
        assert outcome(driver.call("verify", **login)) == "rejected REPLAYED"
    # The log lags, and the next test must not take this line for its own.
    eventually(lambda: sidecar.log.count("REPLAYED") > replays)


@every_client
def test_with_retries_off_only_an_issue_is_repeated(sidecar, folder, language):
    before = verifications(sidecar)
    with relayed(sidecar, folder, language, "--no-retries") as (relay, driver):
        verifying = verify_and_lose_the_reply(sidecar, relay, driver, sidecar.issue())
        relay.cut()
        assert outcome(verifying.result(30)) == "unavailable"
        relay.lose_next_reply(b"the-lost-one", hang_up=True)
        assert outcome(driver.call("issue", user_id="the-lost-one")) == "OK"
        assert relay.replies_lost == 2
    assert verifications(sidecar) == before + 1


@every_client
def test_an_issue_whose_reply_is_lost_is_repeated(shared_sidecar, folder, language):
    with relayed(shared_sidecar, folder, language) as (relay, driver):
        relay.lose_next_reply(b"the-lost-one", hang_up=True)
        assert outcome(driver.call("issue", user_id="the-lost-one")) == "OK"
        assert relay.replies_lost == 1


@every_client
def test_only_a_marked_retry_with_the_calls_own_key_gets_the_yes_again(
    shared_sidecar, proxy, language
):
    login = shared_sidecar.issue()
    proxy.faults[login["token"]] = ["STORE_UNAVAILABLE", "OVERLOADED", "CANCELLED"]
    with Driver(language, proxy.socket) as driver:
        assert outcome(driver.call("verify", **login, timeout_ms=LONG)) == "OK"
        assert outcome(driver.call("verify", **login, timeout_ms=LONG)) == "rejected REPLAYED"
    *attempts, replay = proxy.attempts[login["token"]]
    assert [attempt.is_retry for attempt in (*attempts, replay)] == [False, True, True, True, False]
    [key] = {attempt.retry_key for attempt in attempts}
    assert len(key) == 16
    assert replay.retry_key != key
    others = [
        {"retry_key": key},
        {"retry_key": os.urandom(16), "is_retry": True},
        {"is_retry": True},
        {"retry_key": key, "is_retry": True},
    ]
    with channel_to(shared_sidecar) as channel:
        outcomes = batch_verify(channel, [login | fields for fields in others])
    assert outcomes == ["REPLAYED", "REPLAYED", "REPLAYED", "OK"]


@every_client
def test_each_item_of_a_batch_is_repeated_by_itself(shared_sidecar, proxy, language):
    faults = [[], ["STORE_UNAVAILABLE"], ["OVERLOADED", "STORE_UNAVAILABLE"]] * 10
    logins = [shared_sidecar.issue() for _ in faults]
    for login, its_faults in zip(logins, faults, strict=True):
        proxy.faults[login["token"]] = list(its_faults)
    logins[-3]["user_id"] = "bob"
    with Driver(language, proxy.socket) as driver:
        replies = driver.call_all({"op": "verify", **login, "timeout_ms": LONG} for login in logins)
    assert list(map(outcome, replies)) == ["OK"] * 27 + ["rejected USER_MISMATCH", "OK", "OK"]
    assert proxy.batches
    attempts = [proxy.attempts[login["token"]] for login in logins]
    assert [[a.is_retry for a in some] for some in attempts] == [
        [False] + [True] * len(its_faults) for its_faults in faults
    ]
    assert len({attempt.retry_key for some in attempts for attempt in some}) == len(logins)


@every_client
def test_a_long_outage_ends_at_the_deadline_with_the_last_reason(shared_sidecar, proxy, language):
    with Driver(language, proxy.socket) as driver:
        assert outcome(driver.call("verify", **shared_sidecar.issue(), timeout_ms=LONG)) == "OK"
        for timeout_ms in (1500, 20_000):  # The longer one is for a very busy machine.
            login = shared_sidecar.issue()
            proxy.faults[login["token"]] = ["OVERLOADED"] + ["STORE_UNAVAILABLE"] * 1000
            began = time.monotonic()
            reply = driver.call("verify", **login, timeout_ms=timeout_ms)
            assert time.monotonic() - began > 0.9
            if (attempts := len(proxy.attempts[login["token"]])) > 2:
                break
    assert outcome(reply) == "unavailable STORE_UNAVAILABLE"
    assert 2 < attempts < timeout_ms / 60  # So the pauses grew.


@every_client
@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("STORE_UNAVAILABLE", "unavailable STORE_UNAVAILABLE"),
        ("OVERLOADED", "unavailable OVERLOADED"),
        ("CANCELLED", "unavailable"),
    ],
)
def test_with_retries_off_the_first_failure_ends_a_verification(
    shared_sidecar, proxy, language, fault, expected
):
    login = shared_sidecar.issue()
    proxy.faults[login["token"]] = [fault]
    with Driver(language, proxy.socket, "--no-retries") as driver:
        assert outcome(driver.call("verify", **login)) == expected
    assert len(proxy.attempts[login["token"]]) == 1


@pytest.fixture(scope="module")
def without_its_store():
    """A sidecar whose Redis is gone, and a login that it issued before."""
    with (
        tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as path,
        RedisServers(Path(path, "redis")) as servers,
    ):
        redis = servers.single()
        flags = ["--replay-store", redis.url, "--store-timeout", "200ms"]
        with Sidecar(Path(path, "host"), *flags) as running:
            login = running.issue()
            redis.kill()
            yield running, login


@every_client
def test_a_lost_store_is_an_outage_with_its_reason(without_its_store, language):
    sidecar, login = without_its_store
    with Driver(language, sidecar.socket) as driver:
        assert outcome(driver.call("issue", timeout_ms=LONG)) == "OK"
        for timeout_ms in (600, 3000, 20_000):  # Until there was time for one answer.
            ending = outcome(driver.call("verify", **login, timeout_ms=timeout_ms))
            if ending != "unavailable":
                break
    assert ending == "unavailable STORE_UNAVAILABLE"

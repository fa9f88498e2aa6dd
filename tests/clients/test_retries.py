"""Every client repeats a call that gave no verdict, and a token still gets one yes."""

import os
import time
from contextlib import contextmanager

import pytest

from tests.clients.drivers import Driver, every_client, outcome
from tests.clients.faulty_proxy import FaultyProxy
from tests.support.programs import eventually
from tests.support.relay import Relay
from tests.support.wire import batch_verify, channel_to

LONG = 600_000


@pytest.fixture
def proxy(folder, shared_sidecar):
    with FaultyProxy(folder / "proxy.sock", shared_sidecar) as running:
        yield running


@contextmanager
def relayed(sidecar, language, *flags):
    path = str(sidecar.folder / "relay.sock")
    with Relay(path, str(sidecar.socket)) as relay, Driver(language, path, *flags) as driver:
        yield relay, driver


def verify_and_lose_the_reply(sidecar, relay, driver, login):
    """Returns once the use is recorded, with the caller still waiting."""
    relay.lose_next_reply(login["token"].encode(), hang_up=False)
    verifying = driver.start("verify", **login, timeout_ms=LONG)
    eventually(lambda: "event=verification" in sidecar.log)
    assert not verifying.done()
    return verifying


@every_client
@pytest.mark.parametrize("killed", [False, True], ids=["cut", "killed"])
def test_a_reply_lost_after_the_use_gives_one_success(make_sidecar, language, killed):
    sidecar = make_sidecar("--audit-verifications").start()
    login = sidecar.issue()
    with relayed(sidecar, language) as (relay, driver):
        verifying = verify_and_lose_the_reply(sidecar, relay, driver, login)
        if killed:
            sidecar.kill()
            sidecar.start()
        else:
            relay.cut()
        assert outcome(verifying.result(30)) == "OK"
        assert outcome(driver.call("verify", **login)) == "rejected REPLAYED"


@every_client
def test_with_retries_off_only_an_issue_is_repeated(make_sidecar, language):
    sidecar = make_sidecar("--audit-verifications").start()
    with relayed(sidecar, language, "--no-retries") as (relay, driver):
        verifying = verify_and_lose_the_reply(sidecar, relay, driver, sidecar.issue())
        relay.cut()
        assert outcome(verifying.result(30)) == "unavailable"
        relay.lose_next_reply(b"the-lost-one", hang_up=True)
        assert outcome(driver.call("issue", user_id="the-lost-one")) == "OK"
        assert relay.replies_lost == 2
    assert sidecar.log.count("event=verification") == 1


@every_client
def test_an_issue_whose_reply_is_lost_is_repeated(shared_sidecar, folder, language):
    path = str(folder / "relay.sock")
    with Relay(path, str(shared_sidecar.socket)) as relay, Driver(language, path) as driver:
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
    assert proxy.largest_batch > 1
    attempts = [proxy.attempts[login["token"]] for login in logins]
    assert [[a.is_retry for a in some] for some in attempts] == [
        [False] + [True] * len(its_faults) for its_faults in faults
    ]
    assert len({attempt.retry_key for some in attempts for attempt in some}) == len(logins)


@every_client
def test_a_long_outage_ends_at_the_deadline_with_the_last_reason(shared_sidecar, proxy, language):
    first, login = shared_sidecar.issue(), shared_sidecar.issue()
    proxy.faults[login["token"]] = ["OVERLOADED"] + ["STORE_UNAVAILABLE"] * 1000
    with Driver(language, proxy.socket) as driver:
        assert outcome(driver.call("verify", **first)) == "OK"
        began = time.monotonic()
        reply = driver.call("verify", **login, timeout_ms=1500)
        assert time.monotonic() - began > 0.9
    assert outcome(reply) == "unavailable STORE_UNAVAILABLE"
    assert 2 <= len(proxy.attempts[login["token"]]) < 25  # So the pauses grew.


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


@every_client
def test_a_lost_store_is_an_outage_with_its_reason(make_sidecar, redis_servers, language):
    redis = redis_servers.single()
    sidecar = make_sidecar("--replay-store", redis.url, "--store-timeout", "200ms").start()
    login = sidecar.issue()
    with Driver(language, sidecar.socket) as driver:
        assert outcome(driver.call("issue")) == "OK"
        redis.kill()
        reply = driver.call("verify", **login, timeout_ms=1500)
    assert outcome(reply) == "unavailable STORE_UNAVAILABLE"

"""What every client promises of a sidecar that works, checked the same way in each language."""

import functools
from contextlib import ExitStack

import pytest

from tests.clients.drivers import LANGUAGES, Driver, every_client, outcome, seal_of
from tests.support.vectors import CASES, SECRETS, arguments, from_base64url

USERS = ["", "alice", "zoë@exämple.org", "山田🙂", 'a"b\\c\n\0\u2028']
LIMITS = {"user_id": 1024, "purpose": 128, "challenge": 16 * 1024, "token": 16 * 1024}


@pytest.fixture(scope="module")
def driver_of(shared_sidecar):
    with ExitStack() as stack:
        yield functools.cache(lambda name: stack.enter_context(Driver(name, shared_sidecar.socket)))


@pytest.mark.parametrize("verifier", LANGUAGES)
@pytest.mark.parametrize("issuer", LANGUAGES)
def test_one_client_issues_and_another_verifies(driver_of, issuer, verifier):
    first, second = driver_of(issuer), driver_of(verifier)
    for user in USERS:
        subject = {"user_id": user, "purpose": "connexion é"}
        issued = first.call("issue", **subject)
        verified = second.call("verify", **subject, **seal_of(issued))
        assert outcome(verified) == "OK"
        assert verified["challenge_hex"] == from_base64url(issued["challenge"]).hex()
        for name in ("challenge_hex", "expire_ms", "key_id"):
            assert verified[name] == issued[name]
        again = first.call("verify", **subject, **seal_of(issued))
        assert outcome(again) == "rejected REPLAYED"


@every_client
def test_the_shared_cases_give_their_reasons_alone_and_together(make_sidecar, language):
    env = {"PASSKEY_CHALLENGE_SECRETS": SECRETS}
    sidecar = make_sidecar("--replay-store", "off", env=env, clock=0).start()
    with Driver(language, sidecar.socket) as driver:
        for now in {case["now_ms"] for case in CASES}:
            sidecar.set_clock(now)
            cases = [case for case in CASES if case["now_ms"] == now]
            expected = ["OK" if c["expect"] == "OK" else f"rejected {c['expect']}" for c in cases]
            calls = [{"op": "verify", **arguments(case)} for case in cases]
            assert [outcome(driver.call(**call)) for call in calls] == expected
            assert [outcome(reply) for reply in driver.call_all(calls)] == expected


@every_client
def test_purpose_and_ttl(make_sidecar, language):
    now, invalid = 1_800_000_000_000, "invalid INVALID_ARGUMENT"
    sidecar = make_sidecar(clock=now).start()
    with Driver(language, sidecar.socket) as driver:
        issued = driver.call("issue", purpose="register", ttl_ms=61_500)
        assert issued["expire_ms"] == now + 61_500
        assert driver.call("issue")["expire_ms"] == now + 120_000
        wrong = driver.call("verify", purpose="login", **seal_of(issued))
        assert outcome(wrong) == "rejected PURPOSE_MISMATCH"
        assert wrong["message"].startswith("PURPOSE_MISMATCH: ")
        assert outcome(driver.call("issue", ttl_ms=3_600_001)) == invalid
        assert outcome(driver.call("issue", ttl_ms=-1)) == invalid


@every_client
def test_a_socket_path_with_awkward_characters(make_sidecar, folder, language):
    path = folder / "a b%20#?.sock"
    make_sidecar("--socket", path).start()
    with Driver(language, path) as driver:
        assert outcome(driver.call("issue")) == "OK"


@every_client
def test_what_just_meets_a_limit_reaches_the_sidecar(driver_of, language):
    full = {name: "é" * (limit // 2) for name, limit in LIMITS.items()}
    driver = driver_of(language)
    assert outcome(driver.call("issue", user_id=full["user_id"], purpose=full["purpose"])) == "OK"
    assert outcome(driver.call("verify", **full)) == "rejected MALFORMED_TOKEN"


@every_client
def test_what_breaks_a_limit_is_refused_in_the_client(folder, language):
    over = {name: "é" * (limit // 2) + "x" for name, limit in LIMITS.items()}
    verify = {"op": "verify", "challenge": "c", "token": "t"}
    calls = [
        *(verify | {name: text} for name, text in over.items()),
        *({"op": "issue", name: over[name]} for name in ("user_id", "purpose")),
        verify | {"token": "t" * 5_000_000},
    ]
    with Driver(language, folder / "none.sock") as driver:  # So no sidecar can have refused it.
        assert set(map(outcome, driver.call_all(calls))) == {"invalid INVALID_ARGUMENT"}


@every_client
def test_health_tells_a_sidecar_that_serves_from_one_with_no_key(driver_of, make_sidecar, language):
    assert driver_of(language).call("health")["serving"] is True
    staged = '[{"secret": "later", "activatesAt": "2999-01-01T00:00:00Z"}]'
    keyless = make_sidecar(env={"PASSKEY_CHALLENGE_SECRETS": staged}).start()
    with Driver(language, keyless.socket) as driver:
        assert driver.call("health")["serving"] is False
        # Not repeated, or this would outlast the test's patience.
        assert outcome(driver.call("issue", timeout_ms=600_000)) == "unavailable NO_SIGNING_KEY"

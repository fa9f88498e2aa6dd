"""What every client promises, checked the same way in each language."""

import pytest

from tests.clients.drivers import LANGUAGES, Driver, outcome
from tests.support.programs import eventually
from tests.support.relay import Relay
from tests.support.vectors import CASES, SECRETS, arguments, from_base64url

USERS = ["", "alice", "zoë@exämple.org", "山田🙂", 'a"b\\c\n\0\u2028']

every_client = pytest.mark.parametrize("language", LANGUAGES)


def seal_of(issued):
    return {"challenge": issued["challenge"], "token": issued["token"]}


@pytest.mark.parametrize("verifier", LANGUAGES)
@pytest.mark.parametrize("issuer", LANGUAGES)
def test_one_client_issues_and_another_verifies(shared_sidecar, issuer, verifier):
    socket = shared_sidecar.socket
    with Driver(issuer, socket) as first, Driver(verifier, socket) as second:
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
def test_purpose_ttl_and_limits(make_sidecar, language):
    now, invalid = 1_800_000_000_000, "invalid INVALID_ARGUMENT"
    sidecar = make_sidecar(clock=now).start()
    with Driver(language, sidecar.socket) as driver:
        issued = driver.call("issue", purpose="register", ttl_ms=61_500)
        assert issued["expire_ms"] == now + 61_500
        assert driver.call("issue")["expire_ms"] == now + 120_000
        wrong = driver.call("verify", purpose="login", **seal_of(issued))
        assert outcome(wrong) == "rejected PURPOSE_MISMATCH"
        assert wrong["message"].startswith("PURPOSE_MISMATCH: ")
        assert outcome(driver.call("issue", user_id="é" * 512)) == "OK"
        assert outcome(driver.call("issue", user_id="é" * 513)) == invalid
        assert outcome(driver.call("issue", ttl_ms=3_600_001)) == invalid
        assert outcome(driver.call("issue", ttl_ms=-1)) == invalid
        assert outcome(driver.call("verify", challenge="c", token="t" * 5_000_000)) == invalid


@every_client
def test_no_key_and_no_store_are_outages_with_reasons(make_sidecar, language):
    sidecar = make_sidecar().start()
    with Driver(language, sidecar.socket) as driver:
        issued = driver.call("issue")
        (sidecar.state_dir / "replay.db").unlink()
        assert outcome(driver.call("verify", **seal_of(issued))) == "unavailable STORE_UNAVAILABLE"
    staged = '[{"secret": "later", "activatesAt": "2999-01-01T00:00:00Z"}]'
    keyless = make_sidecar(env={"PASSKEY_CHALLENGE_SECRETS": staged}).start()
    with Driver(language, keyless.socket) as driver:
        assert outcome(driver.call("issue")) == "unavailable NO_SIGNING_KEY"


@every_client
def test_no_sidecar_is_an_outage_within_the_deadline(folder, language):
    with Driver(language, folder / "none.sock") as driver:
        for call in ({"op": "issue"}, {"op": "verify", "challenge": "c", "token": "t"}):
            reply = driver.start(**call, timeout_ms=300).result(3)  # The default would be 5 s.
            assert outcome(reply) == "unavailable"
            assert str(folder / "none.sock") in reply["message"]


@every_client
def test_a_sidecar_that_starts_late_is_used_within_two_seconds(make_sidecar, language):
    sidecar = make_sidecar()
    with Driver(language, sidecar.socket) as driver:
        waiting = driver.start("issue", timeout_ms=60_000)
        # Long enough for a backoff without a cap to grow past two seconds.
        assert outcome(driver.call("issue", timeout_ms=7000)) == "unavailable"
        sidecar.start()
        assert outcome(waiting.result(2)) == "OK"


@every_client
@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_client_made_before_a_restart_verifies_right_after_it(sidecar, language, ending):
    with Driver(language, sidecar.socket) as driver:
        issued = driver.call("issue")
        getattr(sidecar, ending)()
        sidecar.start()
        assert outcome(driver.call("verify", **seal_of(issued), timeout_ms=2000)) == "OK"


@every_client
def test_a_verification_whose_reply_is_lost_is_not_retried(make_sidecar, folder, language):
    sidecar = make_sidecar("--audit-verifications").start()
    path = str(folder / "relay.sock")
    with Relay(path, str(sidecar.socket)) as relay, Driver(language, path) as driver:
        issued = driver.call("issue")
        relay.lose_next_reply(issued["token"].encode(), hang_up=False)
        verifying = driver.start("verify", **seal_of(issued))
        eventually(lambda: "event=verification" in sidecar.log)
        relay.cut()
        assert outcome(verifying.result(10)) == "unavailable"
        assert outcome(driver.call("issue")) == "OK"
    assert sidecar.log.count("event=verification") == 1


@every_client
def test_an_issue_whose_reply_is_lost_is_retried(sidecar, folder, language):
    path = str(folder / "relay.sock")
    with Relay(path, str(sidecar.socket)) as relay, Driver(language, path) as driver:
        relay.lose_next_reply(b"the-lost-one", hang_up=True)
        assert outcome(driver.call("issue", user_id="the-lost-one")) == "OK"
        assert relay.replies_lost == 1


@every_client
def test_a_socket_path_with_awkward_characters(make_sidecar, folder, language):
    path = folder / "a b%20#?.sock"
    make_sidecar("--socket", path).start()
    with Driver(language, path) as driver:
        assert outcome(driver.call("issue")) == "OK"

"""The signer's limits and answers, in this process. test_whole_path.py has concurrent calls."""

import json
from dataclasses import replace

import pytest

from passkey_signer.keys.keyring import Key
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.replay.store import Record, Use
from passkey_signer.signer import IssueRequest
from passkey_signer.times import HOUR
from tests.support.in_process import KEY, LIMITS, SECRET, TTL, Login, outcome
from tests.support.records import uses
from tests.support.vectors import from_base64url, signed

NOW = 1_800_000_000_000


@pytest.fixture
def host(make_host, folder):
    return make_host(SqliteStore(folder / "replay.db", **LIMITS), true_clock=lambda: NOW)


def login_with(**claims):
    return Login(signed({"u": "alice", "c": "c", "e": NOW, "p": "login"} | claims, SECRET), "c")


def test_the_answers_describe_the_token(host, wait):
    [issued] = host.signer.issue([IssueRequest("alice", "login", None)])
    claims = json.loads(from_base64url(issued.token.partition(".")[0]))
    assert claims == {"u": "alice", "c": issued.challenge, "e": NOW + TTL, "p": "login"}
    [verified] = wait(host.signer.verify([Login(issued.token, issued.challenge)]))
    expected = (from_base64url(issued.challenge), NOW + TTL, KEY.id)
    for answer in (issued, verified):
        assert (answer.challenge_bytes, answer.expires_at, answer.key_id) == expected
    assert (len(issued.challenge_bytes), issued.ttl) == (32, TTL)


@pytest.mark.parametrize(
    ("largest", "too_large", "named"),
    [
        (("é" * 512, "", None), ("é" * 512 + "x", "", None), "user_id is over the limit of 1024"),
        (("", "é" * 64, None), ("", "é" * 64 + "x", None), "purpose is over the limit of 128"),
        (("", "", HOUR), ("", "", HOUR + 1), "ttl must be above zero and at most 1h"),
        (("", "", 1), ("", "", 0), "ttl must be above zero"),
    ],
)
def test_the_limits_of_issuing(host, largest, too_large, named):
    refusal, issued = host.signer.issue([IssueRequest(*too_large), IssueRequest(*largest)])
    assert str(refusal).startswith(f"INVALID_ARGUMENT: {named}")
    assert issued.expires_at == NOW + (largest[2] or TTL)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"token": "x" * 16384}, "MALFORMED_TOKEN: a token is"),
        ({"token": "x" * 16385}, "INVALID_ARGUMENT: token is over the limit of 16384"),
        ({"user_id": "x" * 1025}, "INVALID_ARGUMENT: user_id is over"),
        ({"purpose": "x" * 129}, "INVALID_ARGUMENT: purpose is over"),
        ({"retry_key": b"x"}, "INVALID_ARGUMENT: retry_key must be"),
    ],
)
def test_the_limits_of_verifying(host, wait, change, message):
    [refusal] = wait(host.signer.verify([replace(host.issue(), **change)]))
    assert str(refusal).startswith(message)


def test_no_keys_yet_is_an_outage_and_no_signing_key_is_not(make_host, wait):
    request = IssueRequest("", "", None)
    starting = make_host(None, keys=[])
    assert outcome(starting.signer.issue([request])[0]) == "STORE_UNAVAILABLE"
    assert wait(starting.outcomes(login_with())) == ["STORE_UNAVAILABLE"]
    ended = make_host(None, keys=[Key(secret=SECRET, expires_at=1)])
    assert outcome(ended.signer.issue([request])[0]) == "NO_SIGNING_KEY"


@pytest.mark.parametrize("lead", [0, HOUR])
def test_only_a_marked_retry_with_the_recorded_key_gets_the_yes_again(host, wait, lead):
    first = replace(login_with(storeLead=lead), retry_key=b"k" * 16)
    retry = replace(first, is_retry=True)
    others = [first, replace(retry, retry_key=b"x" * 16), replace(retry, retry_key=b"")]
    assert wait(host.outcomes(retry, *others, retry)) == ["OK", *["REPLAYED"] * 3, "OK"]


@pytest.mark.parametrize("name", ["c", "c\0lead"])
def test_either_record_of_a_token_with_a_lead_refuses_it(host, wait, name):
    assert wait(uses(host.ledger, [Record.of(name, NOW)])) == [Use.FIRST]
    assert wait(host.outcomes(login_with(storeLead=HOUR))) == ["REPLAYED"]


def test_the_answer_for_another_calls_record_is_no_yes(host, wait, monkeypatch):
    async def mixed_up(records):
        return {replace(record): Use.FIRST for record in records}

    monkeypatch.setattr(host.ledger.store, "claim", mixed_up)
    [refusal] = wait(host.signer.verify([host.issue()]))
    assert str(refusal) == "STORE_UNAVAILABLE: the replay store did not answer for this token"


def test_a_store_that_fails_gives_no_yes(host, wait, monkeypatch):
    monkeypatch.setattr(host.ledger.store, "claim", None)
    logins = [host.issue(), Login("x", "c"), login_with(storeLead=HOUR)]
    expected = ["STORE_UNAVAILABLE", "MALFORMED_TOKEN", "STORE_UNAVAILABLE"]
    assert wait(host.outcomes(*logins)) == expected

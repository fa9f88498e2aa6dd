import json
import string

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from passkey_signer import token
from passkey_signer.errors import CallError
from passkey_signer.keys.keyring import Key
from passkey_signer.times import LAST_INSTANT
from tests.support.programs import require, run
from tests.support.vectors import CASES, VECTORS, arguments, base64url, from_base64url, signed

KEY = Key(secret="k" * 32)
ALPHABET = string.ascii_letters + string.digits + "-_"


def outcome(text, keys=(KEY,), *, user_id="u", challenge="c", purpose="", now=0):
    try:
        token.check(text, keys, user_id=user_id, challenge=challenge, purpose=purpose, now=now)
    except CallError as error:
        return error.reason
    return "OK"


def sign(user_id="u", purpose="", raw=bytes(32), key=KEY, expires_at=5):
    return token.sign(key, raw, user_id=user_id, purpose=purpose, expires_at=expires_at)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_shared_case(case):
    keys = [Key(secret=secret) for secret in VECTORS["secrets"]]
    given_to_it = arguments(case)
    assert (
        outcome(given_to_it.pop("token"), keys, now=case["now_ms"], **given_to_it) == case["expect"]
    )


@pytest.mark.parametrize("case", [c for c in CASES if "reissue" in c], ids=lambda c: c["name"])
def test_reissue_is_the_same_byte_for_byte(case):
    again = sign(
        case["user_id"],
        raw=from_base64url(case["challenge"]),
        key=Key(secret=case["reissue"]["secret"]),
        expires_at=case["reissue"]["expires_ms"],
    )
    assert again == (case["challenge"], case["token"])


@pytest.mark.slow
def test_every_character_is_escaped_as_node_escapes_it():
    text = "".join(map(chr, [*range(0xD800), *range(0xE000, 0x10100)]))
    challenge, ours = sign(text, "p\n")
    script = "process.stdout.write(Buffer.from(JSON.stringify(JSON.parse(fs.readFileSync(0)))).toString('base64url'))"  # noqa: E501
    claims = json.dumps({"u": text, "c": challenge, "e": 5, "p": "p\n"})
    assert ours.split(".")[0] == run(require("node"), "-e", script, input=claims).stdout


@given(st.text(), st.text(), st.binary(min_size=32, max_size=32))
def test_any_user_and_purpose_round_trips(user_id, purpose, raw):
    challenge, text = sign(user_id, purpose, raw)
    checked = token.check(text, [KEY], user_id=user_id, challenge=challenge, purpose=purpose, now=5)
    assert (checked.challenge_bytes, checked.expires_at, checked.key_id) == (raw, 5, KEY.id)


@pytest.mark.parametrize("user_id", ["a", "ab", "abc"])  # Each length leaves other trailing bits.
def test_no_edit_of_one_character_verifies(user_id):
    challenge, text = sign(user_id)
    edits = {
        text[:at] + new + text[at + removed :]
        for at in range(len(text) + 1)
        for new in ["", *ALPHABET, *".=+/ \n\0é"]
        for removed in (0, 1)
    } - {text}
    outcomes = {outcome(edit, user_id=user_id, challenge=challenge) for edit in edits}
    assert outcomes == {"MALFORMED_TOKEN", "INVALID_SIGNATURE"}


@given(st.integers(0, 140), st.integers(0, 20), st.text(ALPHABET + ".=") | st.text())
def test_no_splice_verifies(at, removed, new):
    challenge, text = sign()
    edit = text[:at] + new + text[at + removed :]
    assume(edit != text)
    assert outcome(edit, challenge=challenge) in ("MALFORMED_TOKEN", "INVALID_SIGNATURE")


@pytest.mark.parametrize(
    "payload",
    [
        b"[]",
        b"null",
        b'{"u":1,"c":"c","e":1}',
        b'{"u":"u","c":null,"e":1}',
        b'{"u":"u","c":"c","e":true}',
        b'{"u":"u","c":"c","e":NaN}',
        b'{"u":"u","c":"c","e":1e999}',
        b'{"u":"u","c":"c","e":' + b"9" * 5000 + b"}",
        b'{"u":"u","c":"c","e":1,"x":Infinity}',
        b'{"u":"\xff","c":"c","e":1}',
        b'\xef\xbb\xbf{"u":"u","c":"c","e":1}',
        '{"u":"u","c":"c","e":1}'.encode("utf-16"),
        b"[" * 10_000,
    ],
    ids=range(13),
)
def test_a_signed_payload_of_the_wrong_shape(payload):
    assert outcome(signed(payload, KEY.secret)) == "BAD_PAYLOAD"
    assert outcome(signed(payload, "another")) == "INVALID_SIGNATURE"


def test_the_checks_come_in_order():
    text = signed({"u": "u", "c": "c", "e": 5, "p": "p"}, KEY.secret)
    wrong = {"user_id": "x", "challenge": "x", "purpose": "", "now": 6}
    right = {"user_id": "u", "challenge": "c==", "purpose": "p", "now": 5}
    seen = []
    for name in wrong:
        seen.append(outcome(text, **wrong))
        wrong[name] = right[name]
    assert seen == ["USER_MISMATCH", "CHALLENGE_MISMATCH", "PURPOSE_MISMATCH", "EXPIRED"]
    assert outcome(text, **right) == "OK"


@pytest.mark.parametrize("purpose", [None, 0, False, [], "login"])
def test_only_an_absent_or_empty_purpose_is_empty(purpose):
    text = signed({"u": "u", "c": "c", "e": 5, "p": purpose}, KEY.secret)
    assert outcome(text) == "PURPOSE_MISMATCH"


def test_the_message_says_when_the_challenge_was_encoded_twice():
    for name, told in (("challenge encoded twice", True), ("other challenge", False)):
        [case] = [case for case in CASES if case["name"] == name]
        with pytest.raises(CallError) as caught:
            token.check(
                keys=[Key(secret=VECTORS["secrets"][0])], purpose="", now=0, **arguments(case)
            )
        assert ("encoded twice" in str(caught.value)) is told


@pytest.mark.parametrize(("in_token", "given_one"), [("c", "cX"), ("\ud800", "c")], ids=range(2))
def test_a_challenge_that_is_almost_right_or_is_not_unicode_does_not_match(in_token, given_one):
    text = signed({"u": "u", "c": in_token, "e": 5}, KEY.secret)
    assert outcome(text, challenge=given_one) == "CHALLENGE_MISMATCH"


def test_an_odd_challenge_and_a_far_expiry_from_another_signer():
    text = signed({"u": "", "c": "é!", "e": 1e300}, KEY.secret)
    checked = token.check(text, [KEY], user_id="", challenge="é!", purpose="", now=0)
    assert (checked.challenge_bytes, checked.expires_at) == ("é!".encode(), LAST_INSTANT)
    assert "é!" not in repr(checked)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("1", 1),
        (LAST_INSTANT, LAST_INSTANT),
        (LAST_INSTANT + 1, 0),
        ("-1", 0),
        ("1e999", 0),
        ('"1"', 0),
        ("true", 0),
        ("null", 0),
    ],
)
def test_the_store_lead_is_a_positive_number_and_never_extends_the_expiry(written, read):
    key = Key(secret="s")
    payload = f'{{"u":"","c":"c","e":1000,"storeLead":{written}}}'.encode()
    text = f"{base64url(payload)}.{base64url(key.mac(payload))}"
    given = {"user_id": "", "challenge": "c", "purpose": ""}
    assert token.check(text, [key], now=1000, **given).store_lead == read
    with pytest.raises(CallError, match="EXPIRED"):
        token.check(text, [key], now=1001, **given)

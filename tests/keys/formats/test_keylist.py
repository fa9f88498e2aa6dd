import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from passkey_signer.errors import OperatorError
from passkey_signer.keys.formats import keylist
from passkey_signer.text import decode_text

SECRET = "clé-hunter2-秘密"
AT = 1_800_000_000
MIDNIGHT = (AT - 8 * 3600) * 1000
LIST = json.dumps(
    [{"secret": SECRET, "expiresAt": AT}, {"secret": "b"}], indent=2, ensure_ascii=False
)


def entry(**fields):
    return json.dumps([{"secret": SECRET, **fields}])


@pytest.mark.parametrize(
    "saved",
    [
        *(LIST.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        LIST.replace("\n", "\r\n").encode("utf-16-le"),
        LIST.replace("secret", "Secret").replace("expiresAt", "EXPIRES_AT").encode(),
        f"'{LIST}'\n".encode(),
        f'"{LIST}"'.encode(),
        json.dumps(LIST).encode(),
        json.dumps(json.dumps(json.loads(LIST))).encode(),
    ],
    ids=range(11),
)
def test_lists_as_people_save_them(saved):
    keys = keylist.parse(decode_text(saved))
    assert [(key.secret, key.expires_at) for key in keys] == [(SECRET, AT * 1000), ("b", None)]


def test_a_code_page_is_not_guessed():
    with pytest.raises(OperatorError, match="line 2 is not UTF-8"):
        decode_text('[\n{"secret": "clé"}]'.encode("cp1252"))


@pytest.mark.parametrize(
    "value",
    [AT, AT * 1000, float(AT), str(AT), "2027-01-15T08:00:00Z", "2027-01-15 09:00:00.000+01:00"],
)
def test_spellings_of_a_time(value):
    [key] = keylist.parse(entry(rotatedAt=value, activatesAt=value, expiresAt=value))
    assert key.rotated_at == key.activates_at == key.expires_at == AT * 1000


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        *((day, MIDNIGHT) for day in ("2027-01-15", 20270115, "2027/01/15", "15.01.2027")),
        *((day, MIDNIGHT) for day in ("1/15/2027", "Jan 15, 2027", "15 January 2027")),
        ("01/02/2027", None),
        ("Fri, 15 Jan 2027 08:00:00 GMT", AT * 1000),
        *((odd, None) for odd in (0, 2, -5, 1e300, True, None, "", "last week", [1], {})),
    ],
)
def test_rotated_at_may_be_anything(value, expected):
    assert keylist.parse(entry(rotatedAt=value))[0].rotated_at == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("[]", "no keys"),
        (entry()[1:-1], "not a JSON list"),
        (json.dumps([SECRET]), "entry 1: it is not an object"),
        ('[{"secret": "hunter2', "line 1, column 13: Unterminated string"),
        (LIST.replace("},", "}"), "line 6, column 3"),
        (json.dumps([{"secret": "a"}, {SECRET: 1}]), "entry 2: it has no secret"),
        ('[{"secret": 12345}]', "not text"),
        ('[{"secret": "\\ud800hunter2"}]', "not valid Unicode"),
        (entry(Secret="other"), "secret twice"),
        ('[{"secret": "hunter2", "secret": "b"}]', "secret twice"),
        (entry(expiresAt=SECRET), "entry 1: expiresAt is not a time"),
        (entry(expiresAt=True), "not a time"),
        (entry(expiresAt=""), "not a time"),
        (entry(expiresAt="01/02/2027"), "not a time"),
        (entry(expiresAt="2027-01-15T08:00:00"), "time zone"),
        (entry(expiresAt="2027-02-30T08:00:00Z"), "calendar"),
        (entry(expiresAt=20270115), "without its dashes"),
        (entry(expiresAt=0), "never"),
        (entry(activatesAt=AT * 10**6), "9999"),
        (entry(activatesAt=AT, expiresAt=AT - 1), "before activatesAt"),
        *(
            (entry(**{name: AT}), "mistyped expiresAt")
            for name in ("expireAt", "expiersAt", "expires")
        ),
        (entry(activateAt=AT), "field 2 looks like a mistyped activatesAt"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(26),
)
def test_what_is_ambiguous_gets_a_place_and_a_cause_and_none_of_the_secret(text, message):
    with pytest.raises(OperatorError, match=message) as caught:
        keylist.parse(text)
    assert "hunter2" not in str(caught.value)


def test_limits():
    assert len(keylist.parse(json.dumps([{"secret": "a"}] * 64))) == 64
    with pytest.raises(OperatorError, match="limit of 64"):
        keylist.parse(json.dumps([{"secret": "a"}] * 65))
    assert keylist.parse(entry().ljust(2**20))
    with pytest.raises(OperatorError, match="1 MiB"):
        keylist.parse(entry().ljust(2**20 + 1))


def test_a_rewrite_keeps_what_it_did_not_change():
    written = {
        "secret": SECRET,
        "rotatedAt": "last week",
        "activatesAt": AT,
        "createdAt": 1,
        "activatedBy": {"team": ["é", "\ud800"]},
    }
    [key] = keylist.parse(json.dumps([written]))
    [again] = json.loads(keylist.dump([replace(key, expires_at=AT * 1000 + 1)]))
    assert again == written | {"expiresAt": "2027-01-15T08:00:00.001Z"}


@given(st.lists(st.text(min_size=1), min_size=1, max_size=5))
def test_any_secrets_survive_a_rewrite(secrets):
    keys = keylist.parse(json.dumps([{"secret": secret} for secret in secrets]))
    assert [key.secret for key in keylist.parse(decode_text(keylist.dump(keys)))] == secrets

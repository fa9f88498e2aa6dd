import pytest

from passkey_signer.keys import advice
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import DAY

NOW = 1_800_000_000_000


def key(letter, age=None, **times):
    return Key(secret=letter * 32, rotated_at=None if age is None else NOW - age, **times)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ([key("a", 90 * DAY)], None),
        ([Key(secret="é" * 16)], None),
        ([Key(secret="a" * 31)], "under 32 bytes"),
        ([Key(secret="dev-insecure-secret")], "PUBLIC"),
        ([key("a"), key("a")], "duplicate"),
        ([key(letter) for letter in "abcd"], None),
        ([key(letter) for letter in "abcde"], "5 keys"),
        ([key("a", 91 * DAY)], "older than 90 days"),
        ([key("b", activates_at=NOW + 1), key("a", 91 * DAY)], None),
        ([key("b", activates_at=NOW + DAY), key("a", 200 * DAY)], None),
        ([key("b", activates_at=NOW + 365 * DAY), key("a", 200 * DAY)], "older than 90d"),
        ([key("b", activates_at=NOW + 365 * DAY), key("a", 90 * DAY)], None),
        ([key("a", 200 * DAY), key("b", activates_at=NOW + 1)], "does not replace it"),
        ([key("b", DAY), key("a", 50 * DAY)], None),
        ([key("b", 2 * DAY), key("a", 50 * DAY)], "past its grace"),
        ([key("a", 50 * DAY), key("b", 0)], None),
        ([Key(secret=f'"{"a" * 32}"')], "quotes or whitespace"),
        ([Key(secret="a" * 32 + "\r")], "quotes or whitespace"),
        ([key("a", expires_at=NOW)], "no login can start"),
        ([key("a", expires_at=NOW + DAY)], "no key may sign from 2027-01-16"),
    ],
)
def test_each_warning_comes_alone(keys, expected):
    warnings = advice.warnings(Keyring(keys), NOW, Policy())
    assert [expected in warning for warning in warnings] == ([True] if expected else [])


@pytest.mark.parametrize(("activate_in", "warns"), [(DAY, True), (3 * DAY, False)])
def test_a_staged_key_that_holds_up_the_schedule_is_a_warning(activate_in, warns):
    keyring = Keyring([key("b", activates_at=NOW + 3 * DAY), key("a", 8 * DAY)])
    warnings = advice.warnings(keyring, NOW, Policy(every=7 * DAY, activate_in=activate_in))
    assert ["older than 7d" in warning for warning in warnings] == [True] * warns


@pytest.mark.parametrize("form", ["\ufeff{}", "{}\r", '"{}"', "`{}`"])
def test_a_secret_in_a_dirty_form_gets_a_warning_and_the_public_one_is_still_known(form):
    keyring = Keyring([Key(secret=form.format(advice.DEV_SECRET))])
    said = "\n".join(advice.warnings(keyring, 0, Policy()))
    assert "is wrapped in quotes or whitespace" in said
    assert "PUBLIC development secret" in said

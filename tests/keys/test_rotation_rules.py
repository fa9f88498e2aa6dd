"""The exact list that each rule of the schedule makes. test_rotation.py has what logins see."""

import re
from dataclasses import replace

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys import rotation
from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import DAY, HOUR, MINUTE

NOW = 1_800_000_000_000
SWITCH = NOW + 10 * MINUTE
END = SWITCH + DAY
NEXT_YEAR = NOW + 365 * DAY
DAILY = Policy(every=DAY)

STAGED = Key(secret="staged", rotated_at=NOW, activates_at=SWITCH)
CURRENT = Key(secret="current", rotated_at=NOW - HOUR, expires_at=END)
PREVIOUS = Key(secret="previous", rotated_at=NOW - DAY, expires_at=NOW + HOUR)
LASTING = Key(secret="lasting", rotated_at=NOW - HOUR)
FRESH = Key(secret="fresh", rotated_at=NOW)


def test_a_secret_is_256_new_bits_in_hex():
    secrets = {rotation.new_secret() for _ in range(3)}
    assert [bool(re.fullmatch("[0-9a-f]{64}", secret)) for secret in secrets] == [True] * 3


def test_a_key_is_dated_in_whole_seconds_as_the_key_list_stores_it():
    assert rotation.new_key("fresh", NOW + 999) == FRESH


def test_a_policy_is_refused_as_soon_as_it_needs_more_keys_than_a_list_holds():
    hourly = Policy(every=50 * MINUTE, activate_in=10 * MINUTE)
    replace(hourly, grace=62 * HOUR - 1).check(max_ttl=HOUR)
    with pytest.raises(OperatorError, match="over 64 keys"):
        replace(hourly, grace=62 * HOUR).check(max_ttl=HOUR)


def test_a_rotation_is_due_from_the_end_of_the_period_on():
    due = LASTING.rotated_at + DAY

    def rotated_at(now):
        return rotation.rotate_if_due([LASTING], now=now, policy=DAILY, secret="fresh")

    assert rotated_at(due - 1) is None
    for now in (due, due + HOUR):
        assert rotated_at(now) == rotation.rotate([LASTING], now=now, policy=DAILY, secret="fresh")


def test_a_rotation_is_due_at_once_if_no_key_signs():
    assert rotation.is_due(Keyring([CURRENT]), END, DAILY)


def test_the_next_rotation_is_the_activation_of_a_staged_key_or_else_the_due_time():
    assert rotation.next_at(Keyring([STAGED, CURRENT]), NOW, Policy()) == SWITCH
    assert rotation.next_at(Keyring([STAGED, CURRENT]), SWITCH, DAILY) == SWITCH + DAY


@pytest.mark.parametrize(
    ("old_ends_at", "activates_at"), [(END + 1, SWITCH), (NOW + 1, NOW + 1), (NOW, None)]
)
def test_a_new_key_waits_only_while_the_old_key_can_sign(old_ends_at, activates_at):
    old = replace(CURRENT, expires_at=old_ends_at)
    new, *_ = rotation.rotate([old], now=NOW, policy=Policy(), secret="fresh")
    assert new == replace(FRESH, activates_at=activates_at)


def test_a_refused_rotation_says_how_long_to_wait():
    with pytest.raises(OperatorError, match="until 2027-01-15T08:10:00Z"):
        rotation.rotate([STAGED, CURRENT], now=NOW, policy=Policy(), secret="fresh")


@pytest.mark.parametrize(
    ("rotated_at", "activates_at", "is_misdated"),
    [
        pytest.param(NEXT_YEAR, NEXT_YEAR + MINUTE, True, id="staged by a clock a year ahead"),
        pytest.param(NOW + DAY, NOW + DAY + MINUTE, False, id="staged by a clock a day ahead"),
        pytest.param(NOW, NEXT_YEAR, False, id="staged today for next year"),
        pytest.param(None, NEXT_YEAR, False, id="written by hand with no date"),
        pytest.param(NEXT_YEAR, NEXT_YEAR, False, id="written by hand with one time twice"),
        pytest.param(NEXT_YEAR, None, False, id="not staged"),
    ],
)
def test_only_a_key_that_a_wrong_clock_staged_is_replaced(rotated_at, activates_at, is_misdated):
    key = Key(secret="doubtful", rotated_at=rotated_at, activates_at=activates_at)
    replaced = [
        replace(FRESH, activates_at=SWITCH),
        CURRENT,
        replace(key, activates_at=None, expires_at=END),
    ]
    after = rotation.replace_misdated([key, CURRENT], now=NOW, policy=DAILY, secret="fresh")
    assert after == (replaced if is_misdated else None)


def test_a_restart_dates_only_the_signing_key_anew_and_the_date_is_stored():
    read = keylist.parse(keylist.dump([STAGED, CURRENT, PREVIOUS]).decode())
    after = rotation.restarted(read, now=NOW + 999)
    assert after == [STAGED, replace(CURRENT, rotated_at=NOW), PREVIOUS]
    assert keylist.parse(keylist.dump(after).decode())[1].rotated_at == NOW


def without(keys, *removed):
    return rotation.without(keys, [key.id for key in removed], now=NOW)


def test_removing_a_key_that_only_verifies_changes_no_other_key():
    assert without([STAGED, CURRENT, PREVIOUS], PREVIOUS) == [STAGED, CURRENT]
    assert without([CURRENT, PREVIOUS], PREVIOUS) == [CURRENT]


def test_removing_the_signing_key_promotes_the_staged_key_that_is_next():
    later = Key(secret="later", activates_at=SWITCH + 1)
    after = without([later, STAGED, CURRENT, PREVIOUS], CURRENT)
    assert after == [replace(STAGED, activates_at=None), later, PREVIOUS]


def test_with_no_signing_key_a_staged_key_is_promoted_only_if_a_key_is_removed():
    expired = replace(PREVIOUS, expires_at=NOW)
    assert without([STAGED, expired], expired) == [replace(STAGED, activates_at=None)]
    assert without([STAGED, expired], FRESH) == [STAGED, expired]


@pytest.mark.parametrize("successor", [STAGED, LASTING])
def test_removing_a_successor_lifts_the_expiry_of_the_key_left_to_sign_and_no_other(successor):
    after = without([successor, CURRENT, PREVIOUS], successor)
    assert after == [replace(CURRENT, expires_at=None), PREVIOUS]


def test_the_signing_key_keeps_its_expiry_while_another_successor_is_staged():
    other = Key(secret="other", activates_at=SWITCH)
    assert without([other, STAGED, CURRENT], STAGED) == [other, CURRENT]


@pytest.mark.parametrize("revoke", [rotation.revoke, rotation.revoke_at_any_time])
class TestEitherRevocation:
    def test_the_only_key_is_replaced_by_a_key_that_signs_at_once(self, revoke):
        assert revoke([LASTING], [LASTING.id], now=NOW, secret="fresh") == [FRESH]

    def test_the_successor_of_the_signing_key_stops_waiting(self, revoke):
        after = revoke([STAGED, CURRENT, PREVIOUS], [CURRENT.id], now=NOW, secret="fresh")
        assert after == [replace(STAGED, activates_at=None), PREVIOUS]

    def test_a_staged_key_goes_on_waiting_when_an_older_key_is_revoked(self, revoke):
        after = revoke([STAGED, CURRENT, PREVIOUS], [PREVIOUS.id], now=NOW, secret="fresh")
        assert after == [STAGED, CURRENT]

    def test_one_unknown_id_refuses_the_whole_revocation(self, revoke):
        with pytest.raises(OperatorError, match=f"the ids are {STAGED.id}, {CURRENT.id}$"):
            revoke([STAGED, CURRENT], [STAGED.id, "unknown"], now=NOW, secret="fresh")


def test_a_writer_with_a_wrong_clock_lifts_no_expiry_and_adds_a_key_for_the_time_after():
    keys = [STAGED, CURRENT, PREVIOUS]
    after = rotation.revoke_at_any_time(keys, [STAGED.id], now=NOW, secret="fresh")
    assert after == [CURRENT, PREVIOUS, FRESH]


def test_revoking_from_an_empty_list_says_why_it_is_empty():
    with pytest.raises(OperatorError, match=r"no key has that id; every key is already revoked$"):
        rotation.revoke([], [CURRENT.id], now=NOW, secret="fresh")

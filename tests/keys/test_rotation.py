from itertools import pairwise, permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from passkey_signer import token
from passkey_signer.errors import CallError, OperatorError
from passkey_signer.keys import advice
from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import (
    Policy,
    due_at,
    new_key,
    replace_misdated,
    revoke,
    rotate,
    rotate_if_due,
)
from passkey_signer.times import DAY, HOUR, MINUTE

NOW = 1_800_000_000_000
SWITCH = NOW + 10 * MINUTE
END = SWITCH + DAY
OLD = Key(secret="old", rotated_at=NOW - DAY)
ROTATED = rotate([OLD], now=NOW, policy=Policy(), secret="new")


def accepts(verifier, issuer):
    """Each is a host: its list and its clock."""
    key = Keyring(issuer[0]).at(issuer[1]).current
    challenge, text = token.sign(key, b"c", user_id="", purpose="", expires_at=1)
    live = Keyring(verifier[0]).at(verifier[1]).live
    try:
        token.check(text, live, user_id="", challenge=challenge, purpose="", now=0)
    except CallError:
        return False
    return True


def signer(keys, now):
    return Keyring(keys).at(now).current.secret


def test_every_stage_verifies_its_neighbours_in_both_directions():
    again = rotate(ROTATED, now=END, policy=Policy(), secret="newer")
    stages = [
        ([OLD], NOW),
        (ROTATED, SWITCH - 1),
        (ROTATED, SWITCH),
        (ROTATED, END),
        (again, END),
        (again, END + 10 * MINUTE),
    ]
    assert [signer(*stage) for stage in stages] == ["old", "old", "new", "new", "new", "newer"]
    for neighbours in pairwise(stages):
        for one, other in permutations(neighbours):
            assert accepts(one, other)
    assert not accepts(stages[0], stages[2])  # Why a rotation cannot skip the staged step.
    assert not accepts(stages[3], stages[1])
    assert [key.secret for key in again] == ["newer", "new"]


def test_rotation_by_variables_is_safe_in_three_steps():
    new = Key(secret="new")
    for neighbours in pairwise([[OLD], [OLD, new], [new, OLD], [new]]):
        for one, other in permutations(neighbours):
            assert accepts((one, NOW), (other, NOW))


def test_a_rotation_is_refused_while_a_key_is_staged():
    with pytest.raises(OperatorError, match=f"{ROTATED[0].id} is staged"):
        rotate(ROTATED, now=SWITCH - 1, policy=Policy(), secret="newer")


def test_a_rotation_ends_every_older_key_and_extends_none():
    keys = [OLD, Key(secret="older"), Key(secret="ending", expires_at=NOW + 5)]
    after = rotate(keys, now=NOW, policy=Policy(), secret="new")
    assert [key.expires_at for key in after] == [None, END, END, NOW + 5]


@pytest.mark.parametrize("left", [0, MINUTE])
def test_a_rotation_leaves_no_time_without_a_signer(left):
    after = rotate(
        [Key(secret="old", expires_at=NOW + left)], now=NOW, policy=Policy(), secret="new"
    )
    assert signer(after, NOW + left) == "new"


def test_when_a_rotation_is_due():
    policy = Policy(every=90 * DAY)
    assert due_at(Keyring([OLD]), NOW, Policy()) is None
    assert due_at(Keyring([OLD]), NOW, policy) == NOW + 89 * DAY
    assert due_at(Keyring(ROTATED), NOW, policy) is None
    assert due_at(Keyring(ROTATED), END, policy) == SWITCH + 90 * DAY
    for unknown in (None, NOW + 900 * DAY):
        assert due_at(Keyring([Key(secret="a", rotated_at=unknown)]), NOW, policy) == NOW
    ending = Key(secret="a", rotated_at=NOW, expires_at=NOW + 5 * DAY)
    assert due_at(Keyring([ending]), NOW, policy) == NOW + 4 * DAY - 10 * MINUTE


def test_policies_that_would_fail_logins_are_refused():
    Policy(grace=HOUR).check(max_ttl=HOUR)
    with pytest.raises(OperatorError, match="shorter than --max-ttl"):
        Policy(grace=HOUR - 1).check(max_ttl=HOUR)
    with pytest.raises(OperatorError, match="over 64 keys"):
        Policy(every=MINUTE).check(max_ttl=HOUR)


@pytest.mark.parametrize(
    ("revoked", "now", "signs_now", "signs_later"),
    [
        (["new"], NOW, "old", "old"),
        (["new"], SWITCH, "old", "old"),
        (["old"], NOW, "new", "new"),
        (["old"], SWITCH, "new", "new"),
        (["new"], END, "fresh", "fresh"),
        (["old", "new"], NOW, "fresh", "fresh"),
    ],
)
def test_revoking_leaves_a_signer_now_and_later(revoked, now, signs_now, signs_later):
    after = revoke(ROTATED, [Key(secret=s).id for s in revoked], now=now, secret="fresh")
    assert not {key.secret for key in after} & set(revoked)
    assert (signer(after, now), signer(after, END + DAY)) == (signs_now, signs_later)


def test_an_unknown_id_is_not_repeated():
    with pytest.raises(OperatorError, match=OLD.id) as caught:
        revoke([OLD], ["hunter2"], now=NOW, secret="fresh")
    assert "hunter2" not in str(caught.value)


@given(st.lists(st.tuples(st.integers(0, 2 * DAY), st.none() | st.integers(0, 9)), max_size=20))
def test_no_history_of_commands_leaves_a_time_without_a_signer(history):
    keys, now = [OLD], NOW
    for number, (wait, victim) in enumerate(history):
        now += wait
        if victim is not None:
            keys = revoke(keys, [keys[victim % len(keys)].id], now=now, secret=str(number))
        elif Keyring(keys).at(now).next_activation is None:
            keys = rotate(keys, now=now, policy=Policy(), secret=str(number))
        keys = keylist.parse(keylist.dump(keys).decode())
        for later in (0, 10 * MINUTE, DAY + 10 * MINUTE, 400 * DAY):
            assert Keyring(keys).at(now + later).current is not None


def test_a_key_that_a_clock_staged_a_year_ahead_is_a_warning_and_can_be_replaced():
    policy, now, year = Policy(every=90 * DAY), 1_800_000_000_000, 365 * DAY
    keys = [new_key("a", now)]
    keys = rotate_if_due(keys, now=now + year, policy=policy, secret="misdated")
    assert "revoke that key" in str(advice.warnings(Keyring(keys), now, policy))
    keys = replace_misdated(keys, now=now, policy=policy, secret="b")
    states = [(key.secret, state) for key, state in Keyring(keys).at(now).states]
    assert states == [("b", "staged"), ("a", "current"), ("misdated", "previous")]
    assert [key.secret for key in Keyring(keys).at(now + 2 * DAY).live] == ["b"]

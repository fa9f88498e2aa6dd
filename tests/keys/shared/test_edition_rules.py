"""Which keys a set of editions gives, by example. test_editions.py tries whole histories."""

import json
from dataclasses import replace
from itertools import permutations

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.shared import editions
from passkey_signer.keys.shared.editions import Edition

A, B, C = (Key(secret=letter) for letter in "abc")


def edition(time, *keys, overlap_end=100, revoked=()):
    """Its id is its time, as text."""
    return Edition(
        id=str(time),
        parent="nothing",
        time=time,
        overlap_end=overlap_end,
        keys=keys,
        revoked={key.id: time for key in revoked},
    )


def until(end, key):
    return replace(key, expires_at=end)


def test_an_edition_is_stored_in_the_documented_format():
    written = edition(7, replace(A, written={"secret": "a"}), revoked=[B])
    assert json.loads(written.encode()) == {
        "version": 1,
        "id": "7",
        "parent": "nothing",
        "time": 7,
        "overlap_end": 100,
        "keys": [{"secret": "a"}],
        "revoked": {B.id: 7},
    }
    assert Edition.decode(written.encode()) == written


def test_an_edition_in_a_later_format_asks_for_an_upgrade():
    with pytest.raises(OperatorError, match="format version 2; upgrade"):
        Edition.decode(b'{"version": 2}')


def test_the_latest_edition_is_chosen_by_time_then_by_id_in_any_order():
    held = [edition(9, A), edition(10, B), replace(edition(10, C), id="11")]
    assert {editions.latest_id(order) for order in permutations(held)} == {"11"}


def test_no_editions_give_no_keys():
    assert editions.latest_id([]) == "nothing"
    assert editions.keys_of([], 0) == []
    assert editions.needed([], 0) == set()
    assert not editions.lists_revoked([])


def test_a_key_that_only_an_earlier_edition_lists_verifies_until_the_overlap_ends():
    held = [edition(1, replace(A, activates_at=500)), edition(2, B)]
    assert editions.keys_of(held, 99) == [B, until(100, A)]
    assert editions.keys_of(held, 100) == [B]


def test_an_overlap_extends_no_key():
    held = [edition(1, until(50, A), until(500, B)), edition(2, C)]
    assert editions.keys_of(held, 49) == [C, until(50, A), until(100, B)]
    assert editions.keys_of(held, 50) == [C, until(100, B)]


def test_the_newest_edition_that_lists_a_key_sets_its_times():
    held = [edition(1, A, B), edition(2, until(10, A)), edition(3, C, until(20, B))]
    assert editions.keys_of(held, 30) == [C, until(20, B)]


@pytest.mark.parametrize(("second", "third"), [(50, 100), (100, 50)])
def test_an_edition_ends_at_the_earliest_overlap_end_of_all_later_ones(second, third):
    held = [edition(1, A), edition(2, B, overlap_end=second), edition(3, C, overlap_end=third)]
    assert editions.keys_of(held, 49) == [C, until(third, B), until(50, A)]


def test_a_revocation_counts_after_its_edition_has_ended():
    staged = replace(C, activates_at=900)
    held = [edition(1, B, revoked=[A]), edition(2, staged, A)]
    assert editions.keys_of(held, 500) == [C]


def test_a_key_that_was_revoked_twice_counts_from_the_later_time():
    held = [edition(2, B, revoked=[A]), edition(1, B, revoked=[A])]
    assert editions.revocations(held) == editions.revocations(held[::-1]) == {A.id: 2}


def test_the_thousand_revocations_that_stay_are_chosen_by_time_then_by_id():
    ids = [f"{number:04}" for number in range(1001)]
    first = replace(edition(1, A), revoked={"1000": 1, "ffff": 1})
    second = replace(edition(2, A), revoked=dict.fromkeys(ids, 2))
    assert list(editions.revocations([first, second])) == ids[1:]


def test_only_the_latest_edition_is_checked_for_a_revoked_key():
    assert editions.lists_revoked([edition(1, B, revoked=[A]), edition(2, B, A)])
    assert not editions.lists_revoked([edition(1, A), edition(2, B, revoked=[A])])


@pytest.mark.parametrize(
    ("extra", "now", "agrees"),
    [
        pytest.param(edition(1, A), 0, True, id="an earlier edition with the same key"),
        pytest.param(edition(3, A), 0, False, id="a later edition with the same key"),
        pytest.param(edition(1, A, revoked=[B]), 0, False, id="a revocation"),
        pytest.param(edition(1, B), 99, False, id="another key within the overlap"),
        pytest.param(edition(1, B), 100, True, id="another key after the overlap"),
    ],
)
def test_two_sets_agree_unless_the_extra_edition_matters(extra, now, agrees):
    fewer, more = [edition(2, A)], [edition(2, A), extra]
    assert editions.agree(fewer, more, now) == editions.agree(more, fewer, now) == agrees


def test_a_key_is_revived_if_the_edition_that_ended_it_is_missing():
    first, second, third = edition(1, A), edition(2, B, overlap_end=50), edition(3, B)
    every = [first, second, third]
    assert editions.revives([first, third], every, 50)
    assert not editions.revives([first, third], every, 49)
    assert not editions.revives([third], every, 49)


def test_an_edition_is_needed_until_the_overlap_ends():
    held = [edition(1, A), edition(2, B)]
    assert (editions.needed(held, 99), editions.needed(held, 100)) == ({"1", "2"}, {"2"})


def test_an_edition_is_needed_for_as_long_as_the_latest_lacks_its_revocation():
    held = [edition(1, C, revoked=[A]), edition(2, C, revoked=[B]), edition(3, C, revoked=[B])]
    assert editions.needed(held, 500) == {"1", "3"}


@pytest.mark.parametrize(("now", "time"), [(50, 50), (0, 3)])
def test_a_successor_is_later_than_every_edition_and_carries_every_revocation(now, time):
    held = [edition(1, B, revoked=[A]), edition(2, B)]
    made = editions.successor(held, [C], revoking=[B.id], new_id="new", now=now, overlap_end=70)
    assert made == Edition(
        id="new", parent="2", time=time, overlap_end=70, keys=(C,), revoked={A.id: 1, B.id: time}
    )

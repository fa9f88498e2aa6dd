"""What a host writes to the hash, and what it makes of each entry. Redis is a stand-in."""

import hmac
import json
from contextlib import ExitStack, closing
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock, patch

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError
from passkey_signer.keys.shared.editions import Edition
from passkey_signer.keys.shared.entries import Entries
from passkey_signer.keys.shared.table import Table
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.times import MINUTE
from tests.simulation.stand_ins import KeyService, Redis, ServiceSeal
from tests.support.stopwatch import Stopwatch

A, B = (Key(secret=letter, written={"secret": letter}) for letter in "ab")
FIRST = Edition(id="1", parent="nothing", time=1, overlap_end=0, keys=(B, A), revoked={})
SECOND = Edition(id="2", parent="1", time=2, overlap_end=0, keys=(B,), revoked={A.id: 2})
FIRST_NAME, SECOND_NAME = b"after-nothing.0", b"after-1.0"
PROOF_OF_A = hmac.digest(b"a", b"passkey-signer revoked\0", "sha256")[:16].hex()


class Fleet:
    """Hosts that share one hash and one key service."""

    def __init__(self, stack):
        self.stopwatch, self.service, self._redis = Stopwatch(), KeyService(), Redis(lambda: 0)
        self.hash = self._redis.node.hashes.setdefault("passkey-signer:keys", {})
        self._stack = stack
        stack.enter_context(self.stopwatch.in_place())
        stack.enter_context(self._redis.in_place())

    def host(self, name="host", *, has_read=True, **options):
        """The host's `seal` counts the calls to the key service."""
        table = Table(RedisOptions(address=parse_url("redis://stand-in"), **options))
        self._stack.enter_context(closing(table))
        seal = ServiceSeal(self.service, name)
        seal.decrypt = Mock(wraps=seal.decrypt)
        entries = Entries(table, Seals([seal]))
        if has_read:
            entries.read()
        return SimpleNamespace(entries=entries, seal=seal)

    def publish(self, edition, *revoking):
        assert self.host("writer").entries.add(edition, revoking=revoking)

    def retire_the_seal(self):
        self.service.latest = self.service.oldest = self.service.latest + 1

    def fields(self, name):
        return json.loads(self.hash[name])

    def alter(self, name, **fields):
        self.hash[name] = json.dumps(self.fields(name) | fields).encode()


@pytest.fixture
def fleet():
    with ExitStack() as stack:
        yield Fleet(stack)


@pytest.fixture
def host(fleet):
    """A host that has opened the first edition."""
    fleet.publish(FIRST)
    return fleet.host()


@pytest.fixture
def entries(host):
    return host.entries


def opened_by_a_read(host):
    before = host.seal.decrypt.call_count
    host.entries.read()
    return host.seal.decrypt.call_count - before


def test_an_entry_has_the_documented_name_fields_and_context(fleet):
    fleet.publish(SECOND, A)
    fields = fleet.fields(SECOND_NAME)
    assert (fields["edition"], fields["revokes"]) == ("2", [PROOF_OF_A])
    seals = Seals([ServiceSeal(fleet.service, "reader")])
    plaintext = seals.unseal(fleet.hash[SECOND_NAME], b"\0shared\0passkey-signer:keys")
    assert plaintext == SECOND.encode()


def test_a_host_that_has_not_read_the_hash_can_report_that_it_has_no_entries(fleet):
    fleet.publish(FIRST)
    entries = fleet.host(has_read=False).entries
    assert (len(entries), entries.stored(), entries.unopened()) == (0, {}, {})


def test_a_prefix_need_not_be_utf_8(fleet):
    host = fleet.host(prefix=b"\xff:".decode(errors="surrogateescape"))
    assert host.entries.add(FIRST, revoking=[])
    host.entries.read()
    assert host.seal.decrypt.call_args.args[1].endswith(b"\0shared\0\xff:keys")


def test_of_two_writers_who_read_the_same_entries_only_the_first_succeeds(fleet, entries):
    loser = fleet.host().entries
    assert entries.add(SECOND, revoking=[])
    assert not loser.add(replace(SECOND, id="lost"), revoking=[])
    assert (entries.stored(), len(entries)) == ({FIRST_NAME: FIRST, SECOND_NAME: SECOND}, 2)
    assert (loser.stored(), list(loser.known)) == ({FIRST_NAME: FIRST}, ["1"])


def test_an_entry_that_does_not_open_is_reported_and_blocks_no_writer(fleet, entries):
    fleet.hash[SECOND_NAME] = b"junk"
    entries.read()
    assert entries.add(SECOND, revoking=[])
    assert entries.stored() == {FIRST_NAME: FIRST, b"after-1.1": SECOND}
    assert entries.unopened() == {SECOND_NAME: "it does not open: it was altered or cut short"}


def test_an_entry_may_be_as_large_as_a_read_accepts_and_no_larger(fleet, entries):
    size = len(fleet.hash.pop(FIRST_NAME))
    entries.read()
    limit = "passkey_signer.keys.shared.entries.MAX_ENTRY_BYTES"
    with patch(limit, size - 1), pytest.raises(OperatorError, match="at most 64 KiB"):
        entries.add(FIRST, revoking=[])
    assert fleet.hash == {}
    with patch(limit, size):
        assert entries.add(FIRST, revoking=[])


def test_a_removed_entry_is_gone_from_redis_and_from_the_host(fleet, entries):
    entries.remove(FIRST_NAME)
    assert (fleet.hash, entries.stored(), len(entries)) == ({}, {}, 0)


def test_a_lost_entry_is_restored_as_it_was_with_no_key_service(fleet, entries):
    before = dict(fleet.hash)
    fleet.hash.clear()
    fleet.service.refused.add("host")
    entries.read()
    assert entries.stored_ids() == set()
    entries.restore("1")
    assert (fleet.hash, entries.stored_ids()) == (before, {"1"})


def test_an_entry_is_opened_again_every_ten_minutes(fleet, host):
    for _ in range(2):
        fleet.stopwatch.elapsed += 10 * MINUTE - 1
        assert opened_by_a_read(host) == 0
        fleet.stopwatch.elapsed += 1
        assert opened_by_a_read(host) == 1


def test_an_entry_that_did_not_open_is_tried_again_after_a_minute(fleet):
    fleet.publish(FIRST)
    fleet.service.oldest = 2
    entries = fleet.host().entries
    fleet.service.oldest = 1
    fleet.stopwatch.elapsed += MINUTE - 1
    entries.read()
    assert (entries.stored(), list(entries.unopened())) == ({}, [FIRST_NAME])
    fleet.stopwatch.elapsed += 1
    entries.read()
    assert (entries.stored(), entries.unopened()) == ({FIRST_NAME: FIRST}, {})


def test_any_change_of_the_hash_has_the_latest_entry_opened_again_and_no_other(fleet, host):
    fleet.publish(SECOND)
    host.entries.read()
    fleet.hash[b"other"] = b"junk"
    assert opened_by_a_read(host) == 1
    assert SECOND.encode() in host.seal.decrypt.call_args.args[0]["ciphertext"]


def test_an_entry_whose_seal_was_retired_is_resealed_from_memory(fleet, host):
    fleet.retire_the_seal()
    fleet.stopwatch.elapsed += 10 * MINUTE
    host.entries.read()
    assert fleet.host("newcomer").entries.stored() == {FIRST_NAME: FIRST}
    assert opened_by_a_read(host) == 0


@pytest.mark.parametrize("restored_by", ["this host", "another host"])
def test_an_entry_that_came_back_is_checked_for_a_retired_seal_at_once(fleet, entries, restored_by):
    fleet.publish(SECOND)
    entries.read()
    lost = fleet.hash.pop(FIRST_NAME)
    entries.read()
    fleet.retire_the_seal()
    if restored_by == "this host":
        entries.restore("1")
    else:
        fleet.hash[FIRST_NAME] = lost
    entries.read()
    assert FIRST_NAME in fleet.host("newcomer").entries.stored()


def test_a_reseal_replaces_the_named_entries_and_keeps_their_proofs(fleet, entries):
    entries.add(SECOND, revoking=[A])
    fleet.retire_the_seal()
    entries.reseal([SECOND_NAME])
    assert fleet.host("newcomer").entries.stored() == {SECOND_NAME: SECOND}
    assert fleet.fields(SECOND_NAME)["revokes"] == [PROOF_OF_A]
    assert entries.known["2"] == (SECOND, fleet.hash[SECOND_NAME])
    assert len(entries) == 2


def test_a_reseal_copies_nothing_that_cannot_be_a_proof(fleet, entries):
    fleet.alter(FIRST_NAME, revokes=["0" * 31, PROOF_OF_A, "0" * 33, 0])
    entries.read()
    entries.reseal([FIRST_NAME])
    assert fleet.fields(FIRST_NAME)["revokes"] == [PROOF_OF_A]


def test_of_two_entries_of_one_edition_a_host_keeps_the_first_for_restoring(fleet, entries):
    """The second is the old entry, written back by a host that cannot open the resealed one."""
    old = fleet.hash[FIRST_NAME]
    fleet.host("writer").entries.reseal([FIRST_NAME])
    fleet.hash[b"after-nothing.1"] = old
    entries.read()
    assert entries.known["1"] == (FIRST, fleet.hash[FIRST_NAME])

    del fleet.hash[FIRST_NAME]
    fleet.service.refused.add("host")
    entries.read()
    assert entries.known["1"] == (FIRST, old)


def test_an_outage_of_the_key_service_is_no_error_while_every_entry_is_known(fleet, entries):
    fleet.service.refused.add("host")
    fleet.stopwatch.elapsed += 10 * MINUTE
    entries.read()
    assert entries.stored() == {FIRST_NAME: FIRST}


def test_an_entry_that_waits_for_the_key_service_is_an_error_and_counts_as_stored(fleet, entries):
    fleet.publish(SECOND)
    fleet.service.refused.add("host")
    with pytest.raises(ServiceDownError):
        entries.read()
    assert (entries.stored(), entries.unopened()) == ({FIRST_NAME: FIRST}, {})
    assert entries.stored_ids() == {"1", "2"}

    fleet.alter(SECOND_NAME, edition=["2"])
    with pytest.raises(ServiceDownError):
        entries.read()
    assert entries.stored_ids() == {"1"}


def test_an_outage_at_one_entry_does_not_keep_the_other_entries_closed(fleet, host):
    fleet.publish(SECOND)
    fleet.hash[b"a"] = fleet.hash[b"z"] = b"junk"
    fleet.service.refused.add("host")
    with pytest.raises(ServiceDownError):
        host.entries.read()
    assert host.entries.unopened().keys() == {b"a", b"z"}


def test_a_host_that_cannot_reach_the_key_service_learns_of_a_revocation(fleet, entries):
    fleet.publish(SECOND, A)
    fleet.service.refused.add("host")
    with pytest.raises(ServiceDownError):
        entries.read()
    assert entries.proven_revoked == {A.id: fleet.hash[SECOND_NAME]}


def test_the_proof_in_an_entry_that_opens_is_not_needed(fleet, entries):
    fleet.publish(SECOND, A)
    entries.read()
    assert entries.proven_revoked == {}


@pytest.mark.parametrize(
    ("fields", "is_proof"),
    [
        ({"revokes": [None, [], PROOF_OF_A]}, True),
        ({"revokes": ["0" * 32] * 63 + [PROOF_OF_A]}, True),
        ({"revokes": ["0" * 32] * 64 + [PROOF_OF_A]}, False),
        ({"revokes": [A.id, PROOF_OF_A[:-1], PROOF_OF_A + "0"]}, False),
        ({"revokes": {PROOF_OF_A: 1}}, False),
        ([PROOF_OF_A], False),
    ],
)
def test_a_proof_is_one_of_the_first_64_items_of_a_list(fleet, entries, fields, is_proof):
    fleet.hash[b"other"] = json.dumps(fields).encode()
    entries.read()
    assert list(entries.proven_revoked) == ([A.id] if is_proof else [])


@pytest.mark.parametrize("entry", [b"", b"\xff", b"[" * 60_000], ids=["empty", "binary", "deep"])
def test_an_entry_that_is_not_json_proves_nothing_and_stops_nothing(fleet, entries, entry):
    fleet.hash[b"other"] = entry
    entries.read()
    assert (entries.proven_revoked, list(entries.unopened())) == ({}, [b"other"])


def test_a_proof_is_restored_once_and_only_if_redis_lost_it(fleet, entries):
    fleet.hash[b"other"] = proof = json.dumps({"revokes": [PROOF_OF_A]}).encode()
    entries.read()
    entries.restore_proof(A.id)
    assert fleet.hash.keys() == {FIRST_NAME, b"other"}

    del fleet.hash[b"other"]
    entries.read()
    for _ in range(2):
        entries.restore_proof(A.id)
    assert fleet.hash.keys() == {FIRST_NAME, f"revokes-{A.id}.0".encode()}
    assert proof in fleet.hash.values()
    assert len(entries) == 2

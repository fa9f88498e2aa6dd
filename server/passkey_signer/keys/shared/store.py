"""The shared keys as one process knows them: the union of what it has seen and what Redis holds."""

import re
import secrets
from collections.abc import Collection, Sequence
from contextlib import suppress

from passkey_signer.errors import FatalError, OperatorError, StoreError
from passkey_signer.keys import rotation
from passkey_signer.keys.defaults import EAGER_POLL_INTERVAL, POLL_INTERVAL, RESTORE_TIME
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError
from passkey_signer.keys.shared import editions
from passkey_signer.keys.shared.clock import MAX_CLOCK_DIFFERENCE, FleetClock
from passkey_signer.keys.shared.editions import Edition
from passkey_signer.keys.shared.entries import Entries
from passkey_signer.keys.shared.table import MAX_ENTRIES, Table
from passkey_signer.keys.store import Adopt, Change
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.times import HOUR, SECOND, Clock, stopwatch

_KEEP_ENDED_EDITIONS_FOR = 6 * HOUR
_MAX_EDITIONS = 32
_NODE_CHECK_INTERVAL = 30 * SECOND
# After a longer pause, Redis may have gone back in time unseen, so the wait for trust starts again.
_LONGEST_SYNC_GAP = 10 * SECOND
_WRITE_ATTEMPTS = 10
_NAMES_SHOWN = 3


class SharedKeys:
    """A `KeyStore`.

    Redis may have just gone back in time, so nothing starts or rotates until Redis is `trusted`.
    A process that did not wait could use a revoked key, or lack the key that signs.
    """

    def __init__(
        self,
        table: Table,
        seals: Seals,
        *,
        clock: Clock,
        policy: Policy,
        key_variables: Sequence[str] = (),
    ) -> None:
        """`key_variables` are the names of the variables that still hold keys on this host."""
        self.name = f"the Redis hash {table.name}"
        self.clock = FleetClock(clock)
        self.read_at: int | None = None
        """When the whole hash was last read from a master."""
        self.entries = Entries(table, seals)
        self._key_variables = key_variables
        self._table = table
        self._seals = seals
        self._overlap = policy.activate_in + policy.grace
        self._node_check_at = stopwatch()
        self._stable_span: tuple[int, int] | None = None
        """The first and last stopwatch time of a series of syncs that found the latest edition."""

    @property
    def poll_interval(self) -> int:
        return POLL_INTERVAL if self.trusted() else EAGER_POLL_INTERVAL

    @property
    def unopened(self) -> int:
        return len(self.entries.unopened())

    def poll(self, adopt: Adopt, *, starting: bool) -> None:
        try:
            self.sync()
        finally:
            if not starting:  # Even after a failure: what was read may be a revocation.
                adopt(self._keys(self.clock.own()))
        if not self.trusted():
            return
        if not self.entries.known:
            self._make_first_key()
        if self._lacks_revocation():
            self.revoke(())  # Concurrent editions may have revoked every key between them.
        adopt(self._keys(self.clock.own()))

    def rotate_if_due(self, keyring: Keyring, policy: Policy, clock: Clock) -> bool:
        def has_misdated(keyring: Keyring) -> bool:
            may_replace = policy.every and self.clock.is_confirmed()
            return bool(may_replace and rotation.misdated(keyring, self.clock.redis()))

        def change(keys: list[Key]) -> list[Key] | None:
            now = self.clock.for_scheduling()
            step = (
                rotation.replace_misdated if has_misdated(Keyring(keys)) else rotation.rotate_if_due
            )
            return step(keys, now=now, policy=policy, secret=rotation.new_secret())

        if not (self.trusted() and self.clock.agrees()):
            return False
        if due := has_misdated(keyring) or rotation.is_due(keyring, clock(), policy):
            self.update(change)
        return due

    def is_fatal(self, error: OperatorError) -> bool:
        return isinstance(error, FatalError)

    def sync(self) -> None:
        """Read Redis, and restore what Redis has lost."""
        span, self._stable_span = self._stable_span, None
        try:
            self._fetch()
        except ServiceDownError:
            self._restore()  # Restoring needs no key service.
            raise
        lost_latest, now = self._restore(), stopwatch()
        if lost_latest or span is None or now - span[1] > _LONGEST_SYNC_GAP:
            span = now, now
        self._stable_span = span[0], now

    def trusted(self, after: int = RESTORE_TIME) -> bool:
        """Whether Redis has held the latest known edition at every sync for that long."""
        return (
            self._stable_span is not None and self._stable_span[1] - self._stable_span[0] >= after
        )

    def distrust(self) -> None:
        self._stable_span = None

    def reconnect(self) -> None:
        """The next read comes from the node that the address means now, with that node's time."""
        self._table.reconnect()
        self._node_check_at = stopwatch()

    def read(self) -> list[Key]:
        self._fetch()
        self._require_right_seal()
        if not self.entries.known:
            raise OperatorError(
                f"{self.name} has no keys; check --redis-prefix, or make them with "
                "`serve --shared-keys` or `keys import --shared-keys`"
            )
        return self._keys(self.clock.earlier())

    def create(self, keys: Sequence[Key]) -> bool:
        self.reconnect()
        self._fetch()
        self._require_right_seal()
        return not self.entries.known and self._publish(keys, ())

    def update(self, change: Change, *, revoking: Collection[str] = ()) -> list[Key] | None:
        self.reconnect()
        for _ in range(_WRITE_ATTEMPTS):
            if (keys := change(self.read())) is None:
                return None
            if self._publish(keys, revoking):
                return self._keys(self.clock.earlier())
        raise OperatorError(f"other writers keep changing {self.name}; try again")

    def revoke(self, ids: Collection[str]) -> None:
        """Works whatever the clocks say. Also records revocations that the latest edition lacks."""

        def change(keys: list[Key]) -> list[Key] | None:
            revoked = {*editions.revocations(self._editions()), *self.entries.proven_revoked}
            if not (new := set(ids) - revoked) and not self._lacks_revocation():
                return None
            if not new <= {key.id for key in keys}:
                self.require_all_entries("no key that this host can read has that id")
            revoke = rotation.revoke if self.clock.agrees() else rotation.revoke_at_any_time
            return revoke(keys, new, now=self.clock.earlier(), secret=rotation.new_secret())

        self.update(change, revoking=ids)

    def reseal(self) -> None:
        self.read()
        self.entries.reseal(self.entries.stored())

    def require_all_entries(self, problem: str) -> None:
        """For a command that misses a key. Fails if the key may be in an entry that is ignored."""
        if unopened := self.entries.unopened():
            raise OperatorError(
                f"{problem}, and an entry of {self.name} is ignored ({unopened[min(unopened)]}). "
                "Give every seal that the sidecars use. If the entry needs a retired key version, "
                "running sidecars reseal it within ten minutes. Nothing was changed"
            )

    def warnings(self) -> list[str]:
        warnings = [*self._table.warnings(), *self._seals.warnings()]
        if self.read_at:
            warnings += self.clock.warnings()
        if unopened := self.entries.unopened():
            # Whoever can write to Redis chooses the names, so keep only harmless characters.
            names = [re.sub(rb"[^\w.-]", b"?", name).decode() for name in sorted(unopened)]
            listed = ", ".join(names[:_NAMES_SHOWN]) + (", ..." if names[_NAMES_SHOWN:] else "")
            warnings.append(
                f"{self.name} has entries that are ignored: {listed} ({unopened[min(unopened)]}). "
                "They may hold newer keys. If other hosts have another seal, add it here; if not, "
                "find out who wrote them, and remove them with HDEL"
            )
        return warnings

    def close(self) -> None:
        self._table.close()

    def _keys(self, now: int) -> list[Key]:
        keys = editions.keys_of(self._editions(), now)
        return rotation.without(keys, self.entries.proven_revoked, now=now)

    def _require_right_seal(self) -> None:
        if (unopened := self.entries.unopened()) and not self.entries.known:
            raise OperatorError(
                f"no entry of {self.name} opens ({unopened[min(unopened)]}); give the seal and the "
                "--redis-prefix that the fleet uses. Nothing was changed"
            )

    def _make_first_key(self) -> None:
        try:
            self._require_right_seal()
        except OperatorError as error:
            raise FatalError(str(error)) from None
        if self._key_variables:
            # Hosts that still use the variable would reject every token of a new key.
            raise OperatorError(
                f"{self.name} has no keys, and {self._key_variables[0]} is set; run "
                "`passkey-signer keys import --shared-keys`, or unset it to start with a new key"
            )
        # Logins need a key whatever the clocks say, and an early date delays no rotation.
        self.create([rotation.new_key(rotation.new_secret(), self.clock.earlier())])

    def _lacks_revocation(self) -> bool:
        """Whether this process knows of a revocation that the latest edition does not reflect."""
        return bool(self._revoked_only_by_proof()) or editions.lists_revoked(self._editions())

    def _editions(self) -> list[Edition]:
        return [edition for edition, _ in self.entries.known.values()]

    def _revoked_only_by_proof(self) -> set[str]:
        """The ids of the keys whose revocation is in no edition that this process can open."""
        return self.entries.proven_revoked.keys() - editions.revocations(self._editions()).keys()

    def _fetch(self) -> None:
        due = stopwatch() >= self._node_check_at or self.clock.has_stepped()
        node = self._table.node() if due else None
        if node:
            self.clock.record(node)
        self.entries.read()
        if node and node.is_replica:
            self.reconnect()
            raise StoreError(
                f"{self.name} is on a replica, which may not have the latest keys; "
                "point --replay-store at the master"
            )
        if node:
            self._node_check_at = stopwatch() + _NODE_CHECK_INTERVAL
        self.read_at = self.clock.own()

    def _restore(self) -> bool:
        """True if Redis lacked the latest edition."""
        for key_id in self._revoked_only_by_proof():
            self.entries.restore_proof(key_id)
        known, stored_ids = self._editions(), self.entries.stored_ids()
        stored = [edition for edition in known if edition.id in stored_ids]
        if len(stored) == len(known):
            return False
        # Restore only if the loss changes the keys. Release 0.2.0 deletes editions as soon as its
        # own clock allows, and would delete them again. The later clock needs the fewest editions.
        # But the later clock may be wrong, so also restore if the loss brings an ended key back.
        earlier = self.clock.earlier()
        now = earlier if editions.revives(stored, known, earlier) else self.clock.later()
        if not editions.agree(stored, known, now):
            lacking = editions.needed(known, now) - stored_ids
            for edition in sorted(known, key=lambda edition: -edition.time):
                if edition.id in lacking:
                    self.entries.restore(edition.id)
        for obsolete in self._obsolete() - stored_ids:
            del self.entries.known[obsolete]
        return editions.latest_id(known) not in stored_ids

    def _obsolete(self) -> set[str]:
        long_ago = self.clock.earlier() - _KEEP_ENDED_EDITIONS_FOR
        return self.entries.known.keys() - editions.needed(self._editions(), long_ago)

    def _publish(self, keys: Sequence[Key], revoking: Collection[str]) -> bool:
        """False if another writer got in first."""
        known = self._editions()
        # An entry that does not open here may be a concurrent edition, under a seal that only some
        # hosts have yet. The new edition must be later than that edition whatever the clocks say,
        # or those hosts would sign with a key that this host lacks.
        now = self.clock.redis() + (MAX_CLOCK_DIFFERENCE if self.entries.unopened() else 0)
        revoking = {*revoking, *self.entries.proven_revoked} - editions.revocations(known).keys()
        # The new list holds every key that is still in effect. So when there are many editions, an
        # `overlap_end` of 0 can safely end them all at once, for every release and every clock.
        crowded = len(known) >= _MAX_EDITIONS
        edition = editions.successor(
            known,
            keys,
            revoking=revoking,
            new_id=secrets.token_hex(8),
            now=now,
            overlap_end=0 if crowded else self.clock.later() + self._overlap,
        )
        if crowded and len(self.entries) >= MAX_ENTRIES:
            self.entries.remove(self._oldest_first()[0][0])
        revoked_keys = {key.id: key for old in known for key in old.keys if key.id in revoking}
        if not self.entries.add(edition, revoking=revoked_keys.values()):
            self._fetch()  # The entry may be our own, if a lost reply made the table retry.
        if edition.id not in self.entries.known:
            return False
        self._remove_obsolete()
        return True

    def _remove_obsolete(self) -> None:
        """Only a writer removes editions, so hosts cannot delete and restore them in turns."""
        obsolete = self._obsolete()
        with suppress(StoreError):  # The change is made, and the next writer removes the rest.
            for name, edition in self._oldest_first():
                if edition.id in obsolete:
                    self.entries.remove(name)
        for edition_id in obsolete:
            del self.entries.known[edition_id]

    def _oldest_first(self) -> list[tuple[bytes, Edition]]:
        return sorted(self.entries.stored().items(), key=lambda named: named[1].time)


def open_shared(
    replay_store: str | RedisOptions,
    seals: Seals | None,
    *,
    clock: Clock,
    policy: Policy,
    key_variables: Sequence[str] = (),
) -> SharedKeys:
    if not isinstance(replay_store, RedisOptions):
        raise OperatorError(
            "--shared-keys keeps the keys in Redis; give its URL as --replay-store, "
            "such as redis://HOST"
        )
    if seals is None:
        raise OperatorError(
            "--shared-keys are always sealed; give --seal-kms, or a --seal-key-file that holds "
            "the output of `passkey-signer keys generate`"
        )
    return SharedKeys(
        Table(replay_store), seals, clock=clock, policy=policy, key_variables=key_variables
    )

"""The shared keys as one process knows them: the union of what it has seen and what Redis holds."""

import re
import secrets
from collections.abc import Collection, Sequence
from contextlib import suppress

from passkey_signer.errors import OperatorError, StoreError
from passkey_signer.keys import rotation
from passkey_signer.keys.defaults import SETTLING
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError
from passkey_signer.keys.shared import editions
from passkey_signer.keys.shared.clock import FleetClock
from passkey_signer.keys.shared.editions import Edition
from passkey_signer.keys.shared.entries import Entries
from passkey_signer.keys.shared.table import MAX_ENTRIES, Table
from passkey_signer.keys.store import Change
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.times import HOUR, MINUTE, SECOND, Clock, stopwatch

_SPENT_EDITIONS_STAY = 6 * HOUR
_MAX_EDITIONS = 32
_AHEAD_OF_ANY_CLOCK = MINUTE
_NODE_CHECK_INTERVAL = 30 * SECOND
_LONGEST_POLL_GAP = 10 * SECOND
_WRITE_ATTEMPTS = 10
_NAMES_SHOWN = 3


class SharedKeys:
    """Redis may have just gone back in time, so callers build nothing on it until it has `settled`.

    A process that trusted it at once could use a revoked key, or lack the key that signs.
    """

    def __init__(self, table: Table, seals: Seals, *, clock: Clock, policy: Policy) -> None:
        self.name = f"the Redis hash {table.name}"
        self.clock = FleetClock(clock)
        self.read_at: int | None = None
        """When the whole hash was last read from a master."""
        self.entries = Entries(table, seals)
        self._table = table
        self._seals = seals
        self._overlap = policy.activate_in + policy.grace
        self._node_check_at = stopwatch()
        self._steady: tuple[int, int] | None = None
        """The first and the last of a run of polls in which Redis held our latest edition."""

    @property
    def settled(self) -> bool:
        """Whether every running sidecar has had time to restore what Redis may have lost."""
        return self._steady is not None and self._steady[1] - self._steady[0] >= SETTLING

    def poll(self) -> None:
        """Read Redis, and restore what it has lost."""
        steady, self._steady = self._steady, None
        try:
            self._fetch()
        except ServiceDownError:
            self._restore()  # This needs no key service.
            raise
        went_back, now = self._restore(), stopwatch()
        if went_back or steady is None or now - steady[1] > _LONGEST_POLL_GAP:
            steady = now, now
        self._steady = steady[0], now

    def distrust(self) -> None:
        self._steady = None

    def reconnect(self) -> None:
        """The next read comes from the node that the address means now, with that node's time."""
        self._table.reconnect()
        self._node_check_at = stopwatch()

    def exist(self) -> bool:
        return bool(self.entries.known)

    def lacks_revocation(self) -> bool:
        """Whether this process knows of a revocation that the latest edition does not reflect."""
        return bool(self._unrecorded()) or editions.lists_revoked(self._editions())

    def keys(self, now: int) -> list[Key]:
        keys = editions.keys_of(self._editions(), now)
        return rotation.without(keys, self.entries.proven_revoked, now=now)

    def require_right_seal(self) -> None:
        if (unopened := self.entries.unopened()) and not self.exist():
            raise OperatorError(
                f"no entry of {self.name} opens ({unopened[min(unopened)]}); give the seal and the "
                "--redis-prefix that the fleet uses. Nothing was changed"
            )

    def read(self) -> list[Key]:
        self._fetch()
        self.require_right_seal()
        if not self.exist():
            raise OperatorError(
                f"{self.name} has no keys; check --redis-prefix, or make them with "
                "`serve --shared-keys` or `keys import --shared-keys`"
            )
        return self.keys(self.clock.earlier())

    def create(self, keys: Sequence[Key]) -> bool:
        self.reconnect()
        self._fetch()
        self.require_right_seal()
        return not self.exist() and self._publish(keys, ())

    def update(self, change: Change, *, revoking: Collection[str] = ()) -> list[Key] | None:
        self.reconnect()
        for _ in range(_WRITE_ATTEMPTS):
            if (keys := change(self.read())) is None:
                return None
            if self._publish(keys, revoking):
                return self.keys(self.clock.earlier())
        raise OperatorError(f"other writers keep changing {self.name}; try again")

    def revoke(self, ids: Collection[str]) -> None:
        """Works whatever the clocks say. It also records any revocation that is lacking."""

        def change(keys: list[Key]) -> list[Key] | None:
            revoked = {*editions.revocations(self._editions()), *self.entries.proven_revoked}
            if not (new := set(ids) - revoked) and not self.lacks_revocation():
                return None
            revoke = rotation.revoke if self.clock.agrees() else rotation.revoke_at_any_time
            return revoke(keys, new, now=self.clock.earlier(), secret=rotation.new_secret())

        self.update(change, revoking=ids)

    def reseal(self) -> None:
        self.read()
        self.entries.reseal(self.entries.stored())

    def warnings(self) -> list[str]:
        warnings = [*self._table.warnings(), *self._seals.warnings()]
        if self.read_at:
            warnings += self.clock.warnings()
        if unopened := self.entries.unopened():
            # A name is a stranger's text.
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

    def _editions(self) -> list[Edition]:
        return [edition for edition, _ in self.entries.known.values()]

    def _unrecorded(self) -> set[str]:
        """The revocations that this process knows only from their proofs."""
        return self.entries.proven_revoked.keys() - editions.revocations(self._editions()).keys()

    def _fetch(self) -> None:
        due = stopwatch() >= self._node_check_at or self.clock.has_stepped()
        node = self._table.node() if due else None
        if node and node.time is not None:
            self.clock.record(node.time)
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
        for key_id in self._unrecorded():
            self.entries.restore_proof(key_id)
        known, stored_ids = self._editions(), self.entries.stored_ids()
        stored = [edition for edition in known if edition.id in stored_ids]
        if len(stored) == len(known):
            return False
        # Only if the loss matters. Release 0.2.0 deletes editions as soon as its own clock allows,
        # and would delete them again. The later clock needs the fewest editions.
        if not editions.agree(stored, known, now := self.clock.later()):
            lacking = editions.needed(known, now) - stored_ids
            for edition in sorted(known, key=lambda edition: -edition.time):
                if edition.id in lacking:
                    self.entries.restore(edition.id)
        for spent in self._spent() - stored_ids:
            del self.entries.known[spent]
        return editions.latest_id(known) not in stored_ids

    def _spent(self) -> set[str]:
        long_ago = self.clock.earlier() - _SPENT_EDITIONS_STAY
        return self.entries.known.keys() - editions.needed(self._editions(), long_ago)

    def _publish(self, keys: Sequence[Key], revoking: Collection[str]) -> bool:
        """False if another writer got in first."""
        known = self._editions()
        # What does not open here may be a rival under a seal that only some hosts have yet. Ours
        # must come after it whatever the clocks say, or those hosts would sign with a key we lack.
        now = self.clock.redis() + (_AHEAD_OF_ANY_CLOCK if self.entries.unopened() else 0)
        revoking = {*revoking, *self.entries.proven_revoked} - editions.revocations(known).keys()
        # The new list holds every key that still counts. So when there are many editions, it can
        # end them all at once, for every release and every clock.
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
            self._fetch()  # It is ours after all if the first reply was lost.
        if edition.id not in self.entries.known:
            return False
        self._remove_spent()
        return True

    def _remove_spent(self) -> None:
        """Only a writer removes editions, so hosts cannot take turns to delete and restore one."""
        spent = self._spent()
        with suppress(StoreError):  # The change is made, and the next writer removes the rest.
            for name, edition in self._oldest_first():
                if edition.id in spent:
                    self.entries.remove(name)
        for edition_id in spent:
            del self.entries.known[edition_id]

    def _oldest_first(self) -> list[tuple[bytes, Edition]]:
        return sorted(self.entries.stored().items(), key=lambda named: named[1].time)


def open_shared(
    replay_store: str | RedisOptions, seals: Seals | None, *, clock: Clock, policy: Policy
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
    return SharedKeys(Table(replay_store), seals, clock=clock, policy=policy)

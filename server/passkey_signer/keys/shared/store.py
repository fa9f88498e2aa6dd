"""The shared keys as one process knows them: the union of what it has seen and what Redis holds."""

import re
import secrets
from collections.abc import Collection, Sequence
from itertools import count

from passkey_signer.errors import OperatorError
from passkey_signer.keys.defaults import RETRY_UNOPENED
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError
from passkey_signer.keys.shared import editions
from passkey_signer.keys.shared.editions import Edition
from passkey_signer.keys.shared.table import MAX_ENTRY_BYTES, Table
from passkey_signer.keys.store import Change
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.times import MINUTE, SECOND, Clock

# Or a host whose clock is ahead would remove what one whose clock is behind then restores.
_KEPT_A_LITTLE_LONGER = 10 * SECOND
_AHEAD_OF_ANY_CLOCK = MINUTE
_WRITE_ATTEMPTS = 10
_NAMES_SHOWN = 3


class SharedKeys:
    def __init__(self, table: Table, seals: Seals, *, clock: Clock, policy: Policy) -> None:
        self.name = f"the Redis hash {table.name}"
        self.unopened: dict[bytes, str] = {}
        """Why each entry of the last `fetch` that is no edition of ours does not open."""
        self._table = table
        self._seals = seals
        self._clock = clock
        self._overlap = policy.activate_in + policy.grace
        # Binds an entry to this fleet's prefix, and tells it from a key file.
        self._place = b"\0shared\0" + table.name.encode(errors="surrogateescape")
        self._held: dict[str, Edition] = {}
        self._sealed: dict[str, bytes] = {}
        """Each held edition as last seen in Redis, so that restoring it takes no key service."""
        self._entries: dict[bytes, bytes] = {}
        self._opened: dict[bytes, Edition | str] = {}
        """By entry, what came of opening it, so that the key service hears only of changes."""
        self._tried_at = clock()

    def fetch(self) -> None:
        """Add what Redis holds to what is held. A `ServiceDownError` comes after all that opens."""
        self._entries = self._table.read()
        if abs(self._clock() - self._tried_at) >= RETRY_UNOPENED:
            self._opened, self._tried_at = {}, self._clock()
        known = self._opened | {self._sealed[id_]: edition for id_, edition in self._held.items()}
        self._opened, outage = {}, None
        for entry in self._entries.values():
            try:
                if entry in known or outage is None:
                    self._take(entry, known.get(entry) or self._open(entry))
            except ServiceDownError as error:
                outage = error
        self.unopened = {
            name: cause
            for name, entry in self._entries.items()
            if isinstance(cause := self._opened.get(entry), str)
        }
        if outage:
            raise outage

    def mend(self) -> bool:
        """After a `fetch`: restore what Redis lacks, and drop the spent. True if it lacked any."""
        now, held = self._clock(), list(self._held.values())
        stored = self._stored()
        lacking = editions.needed(held, now) - {edition.id for edition in stored.values()}
        for edition in sorted((self._held[id_] for id_ in lacking), key=lambda e: -e.time):
            self._add(edition, self._sealed[edition.id])
        kept = editions.needed(held, now - _KEPT_A_LITTLE_LONGER)
        for spent in self._held.keys() - kept:
            del self._held[spent], self._sealed[spent]
        for name, edition in stored.items():
            if edition.id not in kept:
                self._table.remove(name)
        return bool(lacking)

    def exist(self) -> bool:
        return bool(self._held)

    def lists_revoked(self) -> bool:
        return editions.lists_revoked(self._held.values())

    def keys(self) -> list[Key]:
        return editions.keys_of(self._held.values(), self._clock())

    def require_right_seal(self) -> None:
        if self.unopened and not self._held:
            raise OperatorError(
                f"no entry of {self.name} opens ({self._first_cause()}); give the seal and the "
                "--redis-prefix that the fleet uses. Nothing was changed"
            )

    def read(self) -> list[Key]:
        self.fetch()
        self.require_right_seal()
        if not self._held:
            raise OperatorError(
                f"{self.name} has no keys; check --redis-prefix, or make them with "
                "`serve --shared-keys` or `keys import --shared-keys`"
            )
        return self.keys()

    def create(self, keys: Sequence[Key]) -> bool:
        self.fetch()
        self.require_right_seal()
        return not self._held and self._publish(keys, ())

    def update(self, change: Change, *, revoking: Collection[str] = ()) -> list[Key] | None:
        for _ in range(_WRITE_ATTEMPTS):
            if (keys := change(self.read())) is None:
                return None
            if self._publish(keys, revoking):
                return self.keys()
        raise OperatorError(f"other writers keep changing {self.name}; try again")

    def reseal(self) -> None:
        self.read()
        resealed = {name: self._seal(edition) for name, edition in self._stored().items()}
        for name, entry in resealed.items():
            self._table.replace(name, entry)

    def warnings(self) -> list[str]:
        if not self.unopened:
            return []
        # A name is a stranger's text.
        names = [re.sub(rb"[^\w.-]", b"?", name).decode() for name in sorted(self.unopened)]
        listed = ", ".join(names[:_NAMES_SHOWN]) + (", ..." if names[_NAMES_SHOWN:] else "")
        return [
            f"{self.name} has entries that are ignored: {listed} ({self._first_cause()}). "
            "If other hosts have another seal, add it here; if not, find out who wrote them, "
            "and remove them with HDEL"
        ]

    def close(self) -> None:
        self._table.close()

    def _publish(self, keys: Sequence[Key], revoking: Collection[str]) -> bool:
        """False if another writer got in first."""
        # What does not open here may be a rival under a seal that only some hosts have yet. Ours
        # must come after it whatever the clocks say, or those hosts would sign with a key we lack.
        now = self._clock() + (_AHEAD_OF_ANY_CLOCK if self.unopened else 0)
        edition = editions.successor(
            self._held.values(),
            keys,
            revoking=revoking,
            new_id=secrets.token_hex(8),
            now=now,
            overlap=self._overlap,
        )
        entry = self._seal(edition)
        if self._add(edition, entry):
            self._take(entry, edition)
        else:
            self.fetch()  # It is ours after all if the first reply was lost.
        return edition.id in self._held

    def _add(self, edition: Edition, entry: bytes) -> bool:
        # Writers who read the same entries choose the same name, so one of them wins.
        # The number steps past whatever else has taken it.
        names = (f"after-{edition.parent}.{number}".encode() for number in count())
        name = next(name for name in names if name not in self._entries)
        if added := self._table.add(name, entry):
            self._entries[name] = entry
        return added

    def _seal(self, edition: Edition) -> bytes:
        entry = self._seals.seal(edition.encode(), self._place)
        if len(entry) > MAX_ENTRY_BYTES:
            raise OperatorError("shared keys are at most 64 KiB when sealed; remove some")
        return entry

    def _open(self, entry: bytes) -> Edition | str:
        try:
            return Edition.decode(self._seals.unseal(entry, self._place))
        except ServiceDownError:
            raise
        except OperatorError as error:
            return str(error)

    def _take(self, entry: bytes, opened: Edition | str) -> None:
        self._opened[entry] = opened
        if isinstance(opened, Edition):
            self._held[opened.id], self._sealed[opened.id] = opened, entry

    def _stored(self) -> dict[bytes, Edition]:
        return {
            name: edition
            for name, entry in self._entries.items()
            if isinstance(edition := self._opened.get(entry), Edition)
        }

    def _first_cause(self) -> str:
        return self.unopened[min(self.unopened)]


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

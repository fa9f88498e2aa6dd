"""The entries of the hash: sealing editions into them, and opening them again.

Beside the sealed edition, an entry has two fields for hosts that cannot open it: the edition's id,
and proofs of the revocations that it adds. Anyone who can write to Redis can change these fields.
"""

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from passkey_signer.errors import OperatorError
from passkey_signer.keys.defaults import RETRY_UNOPENED
from passkey_signer.keys.formats.keylist import MAX_KEYS
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError
from passkey_signer.keys.shared.editions import Edition, latest_id
from passkey_signer.keys.shared.table import MAX_ENTRY_BYTES, Table
from passkey_signer.times import MINUTE, stopwatch

# Entries are opened again, because the key service can retire the version that an entry needs.
_REOPEN_INTERVAL = 10 * MINUTE
_PROOF_BYTES = 16


@dataclass(frozen=True)
class _Result:
    opened: Edition | str
    """The edition, or why the entry does not open."""
    reopen_at: int


class Entries:
    def __init__(self, table: Table, seals: Seals) -> None:
        self.known: dict[str, tuple[Edition, bytes]] = {}
        """By id, each edition with its latest entry, so that restoring needs no key service."""
        self.proven_revoked: dict[str, bytes] = {}
        """By key id, the entry that proves the key's revocation but does not open on this host."""
        self._table = table
        self._seals = seals
        # Part of the seal's context, so that a key file or another prefix's entry does not open.
        self._place = b"\0shared\0" + table.name.encode(errors="surrogateescape")
        self._by_name: dict[bytes, bytes] = {}
        self._results: dict[bytes, _Result] = {}
        """By entry. An entry that is missing here waits for the key service."""

    def __len__(self) -> int:
        return len(self._by_name)

    def read(self) -> None:
        """Read the hash. Every entry that opens is taken in before a `ServiceDownError`."""
        before, self._by_name = self._by_name, self._table.read()
        # An entry that was lost and has come back is opened again at once, because the key service
        # may have retired its version meanwhile.
        due = {entry: _Result(edition, stopwatch()) for edition, entry in self.known.values()}
        results = due | self._results
        if self.known and self._by_name != before:
            # After any change, open the latest entry again too. A host that cannot open the latest
            # entry may have just restored an older edition, with keys that are now revoked.
            latest = self.known[latest_id(edition for edition, _ in self.known.values())][1]
            results[latest] = due[latest]
        self._results = {e: results[e] for e in self._by_name.values() if e in results}
        outage = None
        # If two names hold one edition, the lowest name comes last and so stays in `known`.
        # The higher name may hold an old entry that a host restored after a reseal.
        for name, entry in sorted(self._by_name.items(), reverse=True):
            if (result := self._results.get(entry)) and isinstance(result.opened, Edition):
                self.known[result.opened.id] = result.opened, entry
            if result is None or result.reopen_at <= stopwatch():
                try:
                    self._open(name, entry)
                except ServiceDownError as error:
                    outage = error
        self._note_proofs()
        if outage and self._waiting():
            raise outage

    def stored(self) -> dict[bytes, Edition]:
        """By name, the editions that Redis holds."""
        return {name: found for name, found in self._opened().items() if isinstance(found, Edition)}

    def unopened(self) -> dict[bytes, str]:
        """By name, why each other entry does not open."""
        return {name: found for name, found in self._opened().items() if isinstance(found, str)}

    def stored_ids(self) -> set[str]:
        """Includes entries that wait for the key service, so that restoring undoes no reseal."""
        claimed = [_fields(entry).get("edition") for entry in self._waiting()]
        return {e.id for e in self.stored().values()} | {c for c in claimed if isinstance(c, str)}

    def add(self, edition: Edition, *, revoking: Collection[Key]) -> bool:
        """False if another writer has taken the name."""
        return self._add_edition(edition, self._seal(edition, [_proof(key) for key in revoking]))

    def restore(self, edition_id: str) -> None:
        self._add_edition(*self.known[edition_id])

    def restore_proof(self, key_id: str) -> None:
        """Write back the entry that proves this revocation, unless Redis still has the proof."""
        entry = self.proven_revoked[key_id]
        stored = {proof for other in self._by_name.values() for proof in _proofs_in(other)}
        if not stored.issuperset(_proofs_in(entry)):
            self._add(f"revokes-{key_id}", entry)

    def reseal(self, names: Collection[bytes]) -> None:
        stored = self.stored()
        sealed = {name: self._seal(stored[name], _proofs_in(self._by_name[name])) for name in names}
        for name, entry in sealed.items():
            self._table.replace(name, entry)
            self._remember(name, entry, stored[name], reopen_in=_REOPEN_INTERVAL)

    def remove(self, name: bytes) -> None:
        self._table.remove(name)
        del self._by_name[name]

    def _open(self, name: bytes, entry: bytes) -> None:
        try:
            edition = Edition.decode(self._seals.unseal(entry, self._place))
        except ServiceDownError:
            raise
        except OperatorError as error:
            if name in self.stored():
                # The entry opened before. Reseal it from memory, so that new sidecars can open it.
                self.reseal([name])
            else:
                self._results[entry] = _Result(str(error), stopwatch() + RETRY_UNOPENED)
        else:
            self._remember(name, entry, edition, reopen_in=_REOPEN_INTERVAL)

    def _note_proofs(self) -> None:
        stored = self.stored()
        unopened = [entry for name, entry in self._by_name.items() if name not in stored]
        if proofs := {proof: entry for entry in unopened for proof in _proofs_in(entry)}:
            for key in (key for edition, _ in self.known.values() for key in edition.keys):
                if entry := proofs.get(_proof(key)):
                    self.proven_revoked[key.id] = entry

    def _add_edition(self, edition: Edition, entry: bytes) -> bool:
        if name := self._add(f"after-{edition.parent}", entry):
            self._remember(name, entry, edition, reopen_in=0)
        return name is not None

    def _add(self, stem: str, entry: bytes) -> bytes | None:
        # Writers who read the same entries choose the same name, so only one writer succeeds.
        # The number skips names that other entries have already taken.
        names = (f"{stem}.{number}".encode() for number in count())
        name = next(name for name in names if name not in self._by_name)
        if not self._table.add(name, entry):
            return None
        self._by_name[name] = entry
        return name

    def _seal(self, edition: Edition, proofs: list[str]) -> bytes:
        envelope = json.loads(self._seals.seal(edition.encode(), self._place))
        entry = json.dumps(envelope | {"edition": edition.id, "revokes": proofs}, indent=2).encode()
        if len(entry) > MAX_ENTRY_BYTES:
            raise OperatorError("shared keys are at most 64 KiB when sealed; remove some")
        return entry

    def _remember(self, name: bytes, entry: bytes, edition: Edition, *, reopen_in: int) -> None:
        self._by_name[name] = entry
        self._results[entry] = _Result(edition, stopwatch() + reopen_in)
        self.known[edition.id] = edition, entry

    def _opened(self) -> dict[bytes, Edition | str]:
        results = self._results
        return {name: results[e].opened for name, e in self._by_name.items() if e in results}

    def _waiting(self) -> list[bytes]:
        return [entry for entry in self._by_name.values() if entry not in self._results]


def _proof(key: Key) -> str:
    """Only a holder of the key can make a proof. A proof is too short to be a token's signature."""
    return key.mac(b"passkey-signer revoked\0")[:_PROOF_BYTES].hex()


def _proofs_in(entry: bytes) -> list[str]:
    listed = _fields(entry).get("revokes")
    listed = listed[:MAX_KEYS] if isinstance(listed, list) else []
    return [proof for proof in listed if isinstance(proof, str) and len(proof) == 2 * _PROOF_BYTES]


def _fields(entry: bytes) -> dict[str, object]:
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(entry), dict):
            return fields
    return {}

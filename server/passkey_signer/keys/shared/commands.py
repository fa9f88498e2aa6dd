"""The shared keys for a `keys` command, which waits until it can trust Redis, as a sidecar does."""

from collections.abc import Collection, Sequence

from passkey_signer.errors import OperatorError
from passkey_signer.keys.defaults import EAGER_POLL_INTERVAL, POLL_INTERVAL, RESTORE_TIME
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.shared.store import SharedKeys
from passkey_signer.keys.store import Change
from passkey_signer.times import sleep

_MAX_SYNCS = 50
# Time for every sidecar to poll twice. Redis can lose a change just before a sidecar polls, and
# another sidecar can restore the change before this command notices the loss.
_CONFIRM_TIME = RESTORE_TIME + POLL_INTERVAL


class CommandKeys:
    def __init__(self, shared: SharedKeys) -> None:
        self.name = shared.name
        self.warnings = shared.warnings
        self.close = shared.close
        self._shared = shared

    def now(self) -> int:
        """The time to write into the keys. Fails if this host's clock and Redis' clock disagree."""
        return self._trusted().clock.for_scheduling()

    def read(self) -> list[Key]:
        if not (keys := self._trusted().read()):
            self._shared.require_all_entries("every key that this host can read is revoked")
        return keys

    def create(self, keys: Sequence[Key]) -> bool:
        return self._trusted().create(keys)

    def update(self, change: Change) -> list[Key] | None:
        if (keys := self._trusted().update(change)) is not None:
            self._confirm()
        return keys

    def revoke(self, ids: Collection[str]) -> list[Key]:
        self._trusted().revoke(ids)
        self._confirm()
        return self._trusted().read()

    def reseal(self) -> None:
        self._trusted().reseal()

    def _confirm(self) -> None:
        """Wait until the sidecars have read the change, and restore it if Redis loses it first."""
        self._shared.distrust()
        try:
            self._trusted(after=_CONFIRM_TIME)
        except OperatorError as error:
            raise OperatorError(
                f"the change was written, but may not have reached the sidecars: {error}. "
                "Check with `passkey-signer keys list`"
            ) from None

    def _trusted(self, after: int = RESTORE_TIME) -> SharedKeys:
        shared = self._shared
        for number in range(_MAX_SYNCS):
            if shared.trusted(after):
                return shared
            if number:
                sleep(EAGER_POLL_INTERVAL)
            shared.reconnect()
            shared.sync()
        raise OperatorError(f"{self.name} keeps losing its latest keys; find out what deletes them")

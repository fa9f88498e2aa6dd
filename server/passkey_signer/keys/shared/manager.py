"""Shared keys in service: polling Redis, restoring it, and knowing when to trust it."""

import time
from collections.abc import Callable

from passkey_signer.errors import FatalError, OperatorError
from passkey_signer.keys import rotation
from passkey_signer.keys.defaults import SETTLING
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import ServiceDownError
from passkey_signer.keys.shared.store import SharedKeys
from passkey_signer.keys.sources import Source
from passkey_signer.keys.store import KeyStore
from passkey_signer.times import SECOND, Clock

_FIRST_KEY_WAIT = 5 * SECOND
# A revocation must spread in 2 s. Redis counts a poll as two commands.
_POLL_INTERVAL = 1200
_EAGER_POLL_INTERVAL = 400


class SharedKeyManager(KeyManager):
    """Redis may have just gone back in time, so nothing is built on it until it has settled.

    A sidecar that trusted it at once could start with a revoked key, or without the one that signs.
    """

    def __init__(
        self,
        source: Source,
        shared: SharedKeys,
        *,
        policy: Policy,
        strict: bool,
        clock: Clock,
        stopwatch: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(source, policy=policy, strict=strict, clock=clock)
        self._shared = shared
        self._stopwatch = stopwatch
        self._steady_since: float | None = None

    @property
    def poll_interval(self) -> int:
        at_ease = self._keyring.keys and self._steady_since is not None
        return _POLL_INTERVAL if at_ease else _EAGER_POLL_INTERVAL

    def _reload(self, store: KeyStore) -> None:
        steady_since, self._steady_since = self._steady_since, None
        try:
            self._shared.fetch()
        except ServiceDownError:
            # What did open may be a revocation, and restoring takes no key service.
            self._adopt_if_serving()
            self._shared.mend()
            raise
        self.read_at, self.unopened = self._clock(), len(self._shared.unopened)
        self._adopt_if_serving()
        restored = self._shared.mend()
        self._steady_since = self._stopwatch() if restored or steady_since is None else steady_since
        if self._steady_for(_FIRST_KEY_WAIT) and not self._shared.exist():
            self._make_first_key()
        if self._steady_for(SETTLING) and self._shared.exist():
            if self._shared.lists_revoked():
                self._shared.update(self._without_revoked)
            self._adopt(self._shared.keys())

    def _without_revoked(self, keys: list[Key]) -> list[Key] | None:
        """Put on record what two rival editions come to. Between them they may revoke every key."""
        if not self._shared.lists_revoked():
            return None
        return rotation.revoke(keys, (), now=self._clock(), secret=rotation.new_secret())

    def _rotation_is_due(self, keyring: Keyring) -> bool:
        return self._steady_for(SETTLING) and super()._rotation_is_due(keyring)

    def _is_final(self, error: OperatorError) -> bool:
        return isinstance(error, FatalError)

    def _adopt_if_serving(self) -> None:
        if self._keyring.keys:
            self._adopt(self._shared.keys())

    def _make_first_key(self) -> None:
        try:
            self._shared.require_right_seal()
        except OperatorError as error:
            raise FatalError(str(error)) from None
        if self.source.ignored:
            # Hosts that still use the variable would reject every token of a new key.
            raise OperatorError(
                f"{self._shared.name} has no keys, and {self.source.ignored[0]} is set; run "
                "`passkey-signer keys import --shared-keys`, or unset it to start with a new key"
            )
        self._shared.create([rotation.new_key(rotation.new_secret(), self._clock())])

    def _steady_for(self, duration: int) -> bool:
        since = self._steady_since
        return since is not None and (self._stopwatch() - since) * SECOND >= duration

"""Shared keys in service: polling Redis, and changing the keys once Redis has settled."""

from passkey_signer.errors import FatalError, OperatorError
from passkey_signer.keys import rotation
from passkey_signer.keys.defaults import EAGER_POLL_INTERVAL, POLL_INTERVAL
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.shared.store import SharedKeys
from passkey_signer.keys.sources import Source
from passkey_signer.keys.store import KeyStore
from passkey_signer.times import Clock


class SharedKeyManager(KeyManager):
    def __init__(
        self, source: Source, shared: SharedKeys, *, policy: Policy, strict: bool, clock: Clock
    ) -> None:
        super().__init__(source, policy=policy, strict=strict, clock=clock)
        self._shared = shared

    @property
    def poll_interval(self) -> int:
        return POLL_INTERVAL if self._keyring.keys and self._shared.settled else EAGER_POLL_INTERVAL

    def _reload(self, store: KeyStore) -> None:
        shared = self._shared
        try:
            shared.poll()
        finally:
            self.read_at, self.unopened = shared.read_at, len(shared.entries.unopened())
            if self._keyring.keys:  # Even after a failure: what was read may be a revocation.
                self._adopt(shared.keys(self._clock()))
        if not shared.settled:
            return
        if not shared.exist():
            self._make_first_key()
        if shared.lacks_revocation():
            shared.revoke(())  # Rival editions may have revoked every key between them.
        self._adopt(shared.keys(self._clock()))

    def _rotation_is_due(self, keyring: Keyring) -> bool:
        if not (self._shared.settled and self._shared.clock.agrees()):
            return False
        return self._must_replace_misdated(keyring) or super()._rotation_is_due(keyring)

    def _rotated_if_due(self, keys: list[Key]) -> list[Key] | None:
        now = self._shared.clock.for_scheduling()
        replacing = self._must_replace_misdated(Keyring(keys))
        rotate = rotation.replace_misdated if replacing else rotation.rotate_if_due
        return rotate(keys, now=now, policy=self._policy, secret=rotation.new_secret())

    def _must_replace_misdated(self, keyring: Keyring) -> bool:
        clock = self._shared.clock
        return bool(
            self._policy.every
            and clock.is_confirmed()
            and rotation.misdated(keyring, clock.redis())
        )

    def _is_final(self, error: OperatorError) -> bool:
        return isinstance(error, FatalError)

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
        # Logins need a key whatever the clocks say, and an early date delays no rotation.
        self._shared.create([rotation.new_key(rotation.new_secret(), self._shared.clock.earlier())])

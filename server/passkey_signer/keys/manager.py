"""The keys in service: reloading their file, and rotating it when that is due."""

from collections import Counter

from passkey_signer.errors import OperatorError
from passkey_signer.keys import advice, rotation
from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.sources import Source
from passkey_signer.times import Clock


class KeyManager:
    """`refresh` blocks and runs in a thread; the rest only reads what it swaps in whole."""

    read_at: int | None = None
    """When shared keys were last read."""
    unopened = 0
    """How many entries of the shared keys do not open."""

    def __init__(self, source: Source, *, policy: Policy, strict: bool, clock: Clock) -> None:
        self.source = source
        self.failures: Counter[str] = Counter(reload=0, rotation=0)
        self._policy = policy
        self._strict = strict
        self._clock = clock
        self._content: bytes | None = None
        self._errors: list[str] = []
        self._keyring = self._accepted(source.keys)

    def keyring(self) -> Keyring:
        return self._keyring

    def errors(self) -> list[str]:
        return [self.source.error] if self.source.error else self._errors

    def warnings(self) -> list[str]:
        return [*self.source.notes, *advice.warnings(self._keyring, self._clock(), self._policy)]

    def next_rotation(self) -> int | None:
        now = self._clock()
        staged = self._keyring.at(now).next_activation
        return staged or rotation.due_at(self._keyring, now, self._policy)

    def refresh(self) -> None:
        """Pick up the file's content and rotate if due. Whatever fails, the last good keys stay."""
        if (file := self.source.file) is None:
            return
        step, consequence = "reload", "The last good keys stay in service"
        try:
            self._reload(file)
            step, consequence = "rotation", "Automatic rotation keeps trying"
            if rotation.is_due(self._keyring, self._clock(), self._policy):
                file.update(self._rotated_if_due)
                self._reload(file)
        except OperatorError as error:
            self.failures[step] += 1
            self._errors = [f"{error}. {consequence}"]
        else:
            self._errors = []

    def close(self) -> None:
        """Let go of what `refresh` holds open."""

    def _reload(self, file: KeyFile) -> None:
        # By content: times and inodes mislead when Kubernetes swaps a symbolic link above the file.
        content = file.read_content()
        if content != self._content:
            self._keyring = self._accepted(file.parse(content))
            self._content = content

    def _rotated_if_due(self, keys: list[Key]) -> list[Key] | None:
        # Asked again under the lock, because another sidecar may have just rotated.
        now = self._clock()
        if not rotation.is_due(Keyring(keys), now, self._policy):
            return None
        return rotation.rotate(keys, now=now, policy=self._policy, secret=rotation.new_secret())

    def _accepted(self, keys: list[Key]) -> Keyring:
        keyring = Keyring(keys)
        if self._strict:
            advice.require_strong(keyring, self._clock())
        return keyring

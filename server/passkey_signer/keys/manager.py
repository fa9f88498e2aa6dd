"""The keys in service: reloading them, and rotating them when that is due."""

from collections import Counter

from passkey_signer import files
from passkey_signer.errors import FatalError, OperatorError
from passkey_signer.keys import advice, defaults, rotation, sources
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import Service
from passkey_signer.keys.sources import Source
from passkey_signer.keys.store import KeyStore
from passkey_signer.problems import Problem
from passkey_signer.times import Clock


class KeyManager:
    """`refresh` blocks and runs in a thread. Other methods only read what it replaces whole."""

    def __init__(self, source: Source, *, policy: Policy, strict: bool, clock: Clock) -> None:
        self.source = source
        self.failures: Counter[str] = Counter(reload=0, rotation=0)
        self.poll_interval = defaults.FILE_POLL_INTERVAL
        self.read_at: int | None = None
        self.unopened = 0
        self._policy = policy
        self._strict = strict
        self._clock = clock
        self._errors: list[str] = []
        self._retry_now = False
        self._keyring = Keyring([])
        self._adopt(source.keys)
        self._look_at_storage()

    def keyring(self) -> Keyring:
        """Empty until the keys have been read for the first time."""
        return self._keyring

    def problems(self) -> list[Problem]:
        return [*map(Problem.error, self.errors()), *map(Problem.warning, self.warnings())]

    def errors(self) -> list[str]:
        return [self.source.error] if self.source.error else self._errors

    def warnings(self) -> list[str]:
        keyring, source = self._keyring, self.source
        flag = "--shared-keys" if source.name == sources.SHARED else "--keys-file"
        ignored = [f"{name} is ignored: {flag} comes first" for name in source.ignored]
        if keyring.keys:
            about_keys = self._service_warnings()
            about_keys += advice.warnings(keyring, self._clock(), self._policy)
        else:
            about_keys = [] if self._errors else ["not ready: the keys are still being read"]
        return [*ignored, *self._storage_warnings, *about_keys]

    def key_services(self) -> list[Service]:
        return self.source.seals.services if self.source.seals else []

    def retry_now(self) -> None:
        """Make the next `refresh` call the key services, even if they have just failed."""
        self._retry_now = True

    def next_rotation(self) -> int | None:
        keyring = self._keyring
        return rotation.next_at(keyring, self._clock(), self._policy) if keyring.keys else None

    def refresh(self) -> None:
        """Pick up what is stored and rotate if due. Whatever fails, the last good keys stay."""
        if self._retry_now:
            self._retry_now = False
            for service in self.key_services():
                service.retry_now()
        if (store := self.source.store) is not None:
            self._reload_and_rotate(store)
        self._look_at_storage()
        # Last, so that this round has already applied any revocation.
        if self.source.seals and self._keyring.keys:
            writes = bool(self._policy.every) or self.source.name == sources.SHARED
            self.source.seals.probe_if_due(must_encrypt=writes)

    def close(self) -> None:
        if self.source.store is not None:
            self.source.store.close()

    def _reload_and_rotate(self, store: KeyStore) -> None:
        step, consequence = "reload", "The last good keys stay in service"
        try:
            starting = not self._keyring.keys
            if starting and self.source.name == sources.GENERATED:
                # The key service was down at the start, so the file may still have to be made.
                sources.first_read(self.source.name, store, self._clock())
            store.poll(self._adopt, starting=starting)
            step, consequence = "rotation", "Automatic rotation keeps trying"
            if self._keyring.keys and store.rotate_if_due(self._keyring, self._policy, self._clock):
                store.poll(self._adopt, starting=False)
        except OperatorError as error:
            if not self._keyring.keys:
                if store.is_fatal(error):
                    raise FatalError(str(error)) from None
                consequence = "The sidecar is not ready, and keeps trying"
            self.failures[step] += 1
            self._errors = [f"{error}. {consequence}"]
        else:
            self._errors = []

    def _adopt(self, keys: list[Key]) -> None:
        if tuple(keys) == self._keyring.keys:
            return
        keyring = Keyring(keys)
        if self._strict:
            advice.require_strong(keyring, self._clock())
        self._keyring = keyring

    def _service_warnings(self) -> list[str]:
        return [
            f"{failure}. Logins go on, but a restart, a rotation or a revocation may fail"
            for service in self.key_services()
            if (failure := service.failure) and not any(failure in text for text in self._errors)
        ]

    def _look_at_storage(self) -> None:
        """Copy what other threads need to know, because only this thread may use the store."""
        warnings = []
        if (store := self.source.store) is not None:
            ready = bool(self._keyring.keys)
            self.poll_interval = store.poll_interval if ready else defaults.EAGER_POLL_INTERVAL
            self.read_at, self.unopened, warnings = store.read_at, store.unopened, store.warnings()
        self._storage_warnings = [*warnings, *files.exposures(self.source.secret_files)]

"""A seal kept by a key service. Tink makes a data key for each write, and the service wraps it.

Data counts as wrong only if the service's answer is known to mean that. Every other failure is an
outage. No message repeats the words of a service or a library, because they can quote a token.
"""

import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from tink import TinkError, aead

from passkey_signer.keys.seals.envelope import ServiceDownError, WrongSealError
from passkey_signer.times import MINUTE, SECOND, Clock

_FIRST_BACKOFF = SECOND
_LONGEST_BACKOFF = 30 * SECOND  # Also the longest that a revocation waits after an outage ends.
_PROBE_INTERVAL = 10 * MINUTE
_EARLY_PROBE = MINUTE  # The wait for the first probe, and for the next probe after a failure.

aead.register()


class Client(Protocol):
    """The calls to one kind of service.

    The text of a `ServiceDownError` continues the sentence "the key service URI ...".
    """

    def wrap(self, data_key: bytes) -> bytes: ...

    def unwrap(self, wrapped: bytes, known_good: bytes | None) -> bytes:
        """`known_good` has unwrapped before, and can show whether a refusal is about the data."""

    def credentials_version(self) -> object:
        """Changes when the credentials do, if that can be known without a call."""

    def warnings(self, known_good: bytes | None) -> list[str]: ...


@dataclass(frozen=True)
class _Backoff:
    failure: str
    delay: int
    until: float


class KeyService:
    version = 2

    def __init__(self, uri: str, client: Client, stopwatch: Clock) -> None:
        self.uri = uri
        self.failure: str | None = None
        self._client = client
        self._stopwatch = stopwatch
        self._credentials: object = None
        self._backoffs: dict[str, _Backoff] = {}
        """By operation, so that a rotation that may not encrypt never delays a revocation."""
        self._known_good: bytes | None = None
        """The wrapped data key of the latest envelope that was read or written."""
        self._schedule_probe(_EARLY_PROBE)

    def encrypt(self, plaintext: bytes, context: bytes) -> dict[str, bytes]:
        with self._envelope("encrypt") as envelope:
            return {"ciphertext": envelope.encrypt(plaintext, context)}

    def decrypt(self, parts: Mapping[str, bytes], context: bytes) -> bytes:
        try:
            with self._envelope("decrypt") as envelope:
                return bytes(envelope.decrypt(parts["ciphertext"], context))
        except TinkError:  # From Tink's own checks, since a client raises only our errors.
            raise WrongSealError from None

    def warnings(self) -> list[str]:
        return [self._about(warning) for warning in self._client.warnings(self._known_good)]

    def retry_now(self) -> None:
        self._backoffs.clear()
        self._schedule_probe(0)

    def probe_if_due(self, *, must_encrypt: bool) -> bool:
        """Try what a restart or a rotation would need. A failed probe starts no back-off."""
        self._notice_new_credentials()
        if self._stopwatch() < self._probe_at:
            return False
        self._credentials = self._client.credentials_version()
        try:
            wrapped = self._known_good
            if must_encrypt or wrapped is None:  # Other sidecars may be allowed only to decrypt.
                fresh = self._client.wrap(b"probe")
                wrapped = wrapped or fresh
            self._client.unwrap(wrapped, None)
        except ServiceDownError as error:
            self.failure = self._about(str(error))
        except WrongSealError as error:
            reason = str(error) or "its key was replaced; restore the old key"
            self.failure = self._about(f"no longer decrypts the stored keys: {reason}")
        else:
            self.failure = None
            self._backoffs.clear()
        self._schedule_probe(_EARLY_PROBE if self.failure else _PROBE_INTERVAL)
        return True

    @contextmanager
    def _envelope(self, operation: str) -> Iterator[aead.Aead]:
        self._notice_new_credentials()
        last = self._backoffs.get(operation)
        if last and self._stopwatch() < last.until:
            raise ServiceDownError(last.failure)
        self._credentials = self._client.credentials_version()
        remote = _Remote(self._client, self._known_good)
        try:
            yield aead.KmsEnvelopeAead(aead.aead_key_templates.AES256_GCM, remote)
        except ServiceDownError as error:
            self.failure = self._about(str(error))
            delay = min(2 * last.delay if last else _FIRST_BACKOFF, _LONGEST_BACKOFF)
            until = self._stopwatch() + random.uniform(delay / 2, delay)  # noqa: S311
            self._backoffs[operation] = _Backoff(self.failure, delay, until)
            self._schedule_probe(_EARLY_PROBE)
            raise ServiceDownError(self.failure) from None
        self._known_good = remote.wrapped
        self._backoffs.pop(operation, None)
        if self.failure:  # The service may have recovered, and only a probe tries all that we need.
            self._schedule_probe(0)

    def _notice_new_credentials(self) -> None:
        if self.failure and self._client.credentials_version() != self._credentials:
            self.retry_now()

    def _schedule_probe(self, delay: int) -> None:
        """With jitter, so that hosts that started together do not probe together."""
        self._probe_at = self._stopwatch() + delay * random.uniform(0.8, 1.2)  # noqa: S311

    def _about(self, text: str) -> str:
        return f"the key service {self.uri} {text}"


class _Remote:
    """A client in the form that Tink's envelope calls. It keeps the wrapped key that passes."""

    def __init__(self, client: Client, known_good: bytes | None) -> None:
        self.wrapped: bytes | None = None
        self._client = client
        self._known_good = known_good

    def encrypt(self, data_key: bytes, _associated_data: bytes) -> bytes:
        self.wrapped = self._client.wrap(data_key)
        return self.wrapped

    def decrypt(self, wrapped: bytes, _associated_data: bytes) -> bytes:
        self.wrapped = wrapped
        return self._client.unwrap(wrapped, self._known_good)

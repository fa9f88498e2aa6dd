"""Keys encrypted at rest: the envelope, and the seals that encrypt and decrypt it.

The envelope is a JSON object with `format`, `version`, and that version's parts in base64.
Version 1 is made by `seal_key`, and version 2 by `kms`.
"""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

from passkey_signer.errors import OperatorError

_FORMAT = "passkey-signer-sealed-keys"
_PARTS = {1: ("salt", "nonce", "ciphertext"), 2: ("ciphertext",)}
_FLAGS = {1: "--seal-key-file", 2: "--seal-kms"}


class ServiceDownError(OperatorError):
    """The key service did not say that the data is wrong, so the same data may decrypt later."""


class WrongSealError(OperatorError):
    """Another seal encrypted the data, or the data was altered. A message says more, if known."""


class Seal(Protocol):
    version: int

    def encrypt(self, plaintext: bytes, context: bytes) -> dict[str, bytes]: ...

    def decrypt(self, parts: Mapping[str, bytes], context: bytes) -> bytes:
        """Raises `WrongSealError` or `ServiceDownError`."""


@runtime_checkable
class Service(Protocol):
    """What a seal also offers if it is a key service."""

    uri: str
    failure: str | None
    """Why the service does not work, as far as this process knows."""

    def warnings(self) -> list[str]: ...

    def probe_if_due(self, *, must_encrypt: bool) -> bool:
        """True if the service was called."""

    def retry_now(self) -> None:
        """End the back-off, and make the probe due."""


def is_sealed(text: str) -> bool:
    return text.lstrip().startswith("{") and (_FORMAT in text or '"ciphertext"' in text)


class Seals:
    """Every seal can decrypt, and the first seal encrypts new data.

    Data that was encrypted for one `place` does not decrypt for another.
    """

    def __init__(self, seals: Sequence[Seal]) -> None:
        self._seals = seals
        self.services: list[Service] = [seal for seal in seals if isinstance(seal, Service)]

    def seal(self, plaintext: bytes, place: bytes = b"") -> bytes:
        first = self._seals[0]
        parts = first.encrypt(plaintext, _context(first.version, place))
        encoded = {name: base64.b64encode(part).decode() for name, part in parts.items()}
        envelope = {"format": _FORMAT, "version": first.version, **encoded}
        return json.dumps(envelope, indent=2).encode() + b"\n"

    def unseal(self, text: str | bytes, place: bytes = b"") -> bytes:
        version, parts = _read_envelope(text)
        fitting = [seal for seal in self._seals if seal.version == version]
        if not fitting:
            raise OperatorError(f"it does not open: its seal takes {_FLAGS[version]}")
        outage, reason = None, ""
        for seal in fitting:
            try:
                return seal.decrypt(parts, _context(version, place))
            except ServiceDownError as error:
                outage = outage or error
            except WrongSealError as error:
                reason = reason or str(error)
        reason = reason or f"the seal key is wrong ({_FLAGS[version]}), or it was altered"
        raise outage or OperatorError(f"it does not open: {reason}")

    def warnings(self) -> list[str]:
        """About how the seals are set up. No key service is called."""
        return [warning for service in self.services for warning in service.warnings()]

    def probe_if_due(self, *, must_encrypt: bool) -> None:
        """Probes at most one service, so that the caller soon reads the keys again."""
        for service in self.services:
            if service.probe_if_due(must_encrypt=must_encrypt and service is self.services[0]):
                return


def _context(version: int, place: bytes) -> bytes:
    return f"{_FORMAT}/{version}".encode() + place


def _read_envelope(text: str | bytes) -> tuple[int, dict[str, bytes]]:
    try:
        envelope = json.loads(text)
        version = envelope["version"]
        if envelope["format"] != _FORMAT or type(version) is not int or not 0 < version < 1000:
            raise ValueError("not this format")
        if version not in _PARTS:
            raise OperatorError(
                f"it is sealed in format version {version}, and this release reads "
                f"up to version {max(_PARTS)}; upgrade passkey-signer"
            )
        return version, {name: _from_base64(envelope[name]) for name in _PARTS[version]}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise OperatorError("it does not open: it was altered or cut short") from None


def _from_base64(text: str) -> bytes:
    data = base64.b64decode(text)
    if base64.b64encode(data).decode() != text:
        raise ValueError("not canonical base64")
    return data

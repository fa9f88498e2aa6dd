"""Keys encrypted at rest: the envelope, and the seals that close and open it.

The envelope is a JSON object with `format`, `version`, and that version's parts in base64.
Version 1 is made by `seal_key`, and version 2 by `kms`.
"""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import Protocol

from passkey_signer.errors import OperatorError

_FORMAT = "passkey-signer-sealed-keys"
_PARTS = {1: ("salt", "nonce", "ciphertext"), 2: ("ciphertext",)}
_FLAGS = {1: "--seal-key-file", 2: "--seal-kms"}


class ServiceDownError(OperatorError):
    """The key service gave no verdict, so the same envelope may open later."""


class Seal(Protocol):
    version: int

    def encrypt(self, plaintext: bytes, context: bytes) -> dict[str, bytes]: ...

    def decrypt(self, parts: Mapping[str, bytes], context: bytes) -> bytes | None:
        """None if another seal closed it, or if it was altered."""


def is_sealed(text: str) -> bool:
    return text.lstrip().startswith("{") and (_FORMAT in text or '"ciphertext"' in text)


class Seals:
    """The first seals, and all open. What is sealed for one `place` opens for no other."""

    def __init__(self, seals: Sequence[Seal]) -> None:
        self._seals = seals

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
        outage = None
        for seal in fitting:
            try:
                if (plaintext := seal.decrypt(parts, _context(version, place))) is not None:
                    return plaintext
            except ServiceDownError as error:
                outage = error
        raise outage or OperatorError(
            f"it does not open: the seal key is wrong ({_FLAGS[version]}), or it was altered"
        )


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

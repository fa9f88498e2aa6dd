"""The key list encrypted at rest. Pure, but for randomness.

Version 1 is a JSON object: `format`, `version`, and base64 `salt`, `nonce` and `ciphertext`.
The cipher is AES-256-GCM under HKDF-SHA256(seal key, salt); each write has a new salt.
"""

import base64
import json
import os
from contextlib import suppress

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from passkey_signer.errors import OperatorError
from passkey_signer.text import decode_text

_FORMAT = "passkey-signer-sealed-keys"
_VERSION = 1
_CONTEXT = f"{_FORMAT}/{_VERSION}".encode()
_MIN_KEY_BYTES = 32


def is_sealed(text: str) -> bool:
    return text.lstrip().startswith("{") and (_FORMAT in text or '"ciphertext"' in text)


class SealKey:
    def __init__(self, content: bytes) -> None:
        """`content` is random bytes, or text, whose encoding and outer whitespace do not count."""
        with suppress(OperatorError):
            text = decode_text(content).strip()
            if text.isascii():
                content = text.encode()
        if len(content) < _MIN_KEY_BYTES:
            raise OperatorError(
                f"a seal key is at least {_MIN_KEY_BYTES} random bytes; "
                "make one with `passkey-signer keys generate`"
            )
        self._material = content

    def seal(self, plaintext: bytes) -> bytes:
        salt, nonce = os.urandom(16), os.urandom(12)
        ciphertext = self._cipher(salt).encrypt(nonce, plaintext, _CONTEXT)
        parts = {"salt": salt, "nonce": nonce, "ciphertext": ciphertext}
        encoded = {name: base64.b64encode(part).decode() for name, part in parts.items()}
        envelope = {"format": _FORMAT, "version": _VERSION, **encoded}
        return json.dumps(envelope, indent=2).encode() + b"\n"

    def unseal(self, text: str) -> bytes:
        try:
            envelope = json.loads(text)
            version = envelope["version"]
            if envelope["format"] != _FORMAT or type(version) is not int:
                raise ValueError("not this format")
            if version != _VERSION:
                raise OperatorError(
                    f"it is sealed in format version {version}, and this release reads "
                    f"version {_VERSION}; upgrade passkey-signer"
                )
            salt, nonce, ciphertext = (
                _from_base64(envelope[name]) for name in ("salt", "nonce", "ciphertext")
            )
            return self._cipher(salt).decrypt(nonce, ciphertext, _CONTEXT)
        except InvalidTag:
            raise OperatorError(
                "it does not open: the seal key is wrong, or the file was altered"
            ) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise OperatorError(
                "it is sealed, but was altered or cut short; restore it from a backup"
            ) from None

    def _cipher(self, salt: bytes) -> AESGCM:
        return AESGCM(HKDF(SHA256(), length=32, salt=salt, info=_CONTEXT).derive(self._material))


def _from_base64(text: str) -> bytes:
    data = base64.b64decode(text)
    if base64.b64encode(data).decode() != text:
        raise ValueError("not canonical base64")
    return data

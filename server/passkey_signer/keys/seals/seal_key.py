"""The seal that a key in a file makes."""

import os
from collections.abc import Mapping
from contextlib import suppress

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from passkey_signer.errors import OperatorError
from passkey_signer.keys.seals.envelope import WrongSealError
from passkey_signer.settings import exact_warnings
from passkey_signer.text import decode_text

_MIN_KEY_BYTES = 32


class SealKey:
    """AES-256-GCM under HKDF-SHA256(seal key, salt), with a new salt at each write."""

    version = 1

    def __init__(self, content: bytes) -> None:
        """`content` is random bytes, or text, whose encoding and outer whitespace do not count."""
        self._likely_cause = ""
        with suppress(OperatorError):
            text = decode_text(content).strip()
            if text.isascii():
                content = text.encode()
                for warning in exact_warnings("the key", text):
                    self._likely_cause = f"the seal key is wrong (--seal-key-file): {warning}"
        if len(content) < _MIN_KEY_BYTES:
            raise OperatorError(
                f"a seal key is at least {_MIN_KEY_BYTES} random bytes; "
                "make one with `passkey-signer keys generate`"
            )
        self._material = content

    def encrypt(self, plaintext: bytes, context: bytes) -> dict[str, bytes]:
        salt, nonce = os.urandom(16), os.urandom(12)
        ciphertext = self._cipher(salt, context).encrypt(nonce, plaintext, context)
        return {"salt": salt, "nonce": nonce, "ciphertext": ciphertext}

    def decrypt(self, parts: Mapping[str, bytes], context: bytes) -> bytes:
        cipher = self._cipher(parts["salt"], context)
        try:
            return cipher.decrypt(parts["nonce"], parts["ciphertext"], context)
        except (InvalidTag, ValueError):
            raise WrongSealError(self._likely_cause) from None

    def _cipher(self, salt: bytes, context: bytes) -> AESGCM:
        return AESGCM(HKDF(SHA256(), length=32, salt=salt, info=context).derive(self._material))

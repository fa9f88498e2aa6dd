"""A key list on disk, plain or sealed."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from passkey_signer import files
from passkey_signer.errors import OperatorError, os_cause
from passkey_signer.keys import keylist
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.seal import SealKey, is_sealed
from passkey_signer.text import decode_text

GENERATED_NAME = "keys.json"

# Room for the largest list in UTF-16, or sealed.
_MAX_FILE_BYTES = 2 * keylist.MAX_BYTES + 2


def read_seal_key(path: Path | None) -> SealKey | None:
    if path is None:
        return None
    content = files.read(path, what="the seal key file", limit=4096)
    try:
        return SealKey(content)
    except OperatorError as error:
        raise OperatorError(f"seal key file {path}: {error}") from None


class KeyFile:
    def __init__(self, path: Path, seal_key: SealKey | None = None) -> None:
        self.path = path
        self._seal_key = seal_key

    def read_content(self) -> bytes:
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise OperatorError(f"the key file {self.path} is not a regular file")
        return files.read(self.path, what="the key file", limit=_MAX_FILE_BYTES)

    def parse(self, content: bytes) -> list[Key]:
        try:
            text = decode_text(content)
            if self._seal_key is None:
                if is_sealed(text):
                    raise OperatorError("it is already sealed; reading it takes --seal-key-file")
                return keylist.parse(text)
            if not is_sealed(text):
                # To accept it would let anyone who can write the file choose the keys.
                raise OperatorError(
                    "it is not sealed; run `passkey-signer keys seal`, or drop --seal-key-file"
                )
            return keylist.parse(decode_text(self._seal_key.unseal(text)))
        except OperatorError as error:
            raise OperatorError(f"key file {self.path}: {error}") from None

    def read(self) -> list[Key]:
        return self.parse(self.read_content())

    def create(self, keys: Sequence[Key]) -> bool:
        """False if the file exists, which is then left alone."""
        with self._writing():
            return files.create(self.path, self._content_of(keys))

    def update(self, change: Callable[[list[Key]], list[Key] | None]) -> list[Key] | None:
        """Read, change and write under the lock. None from `change` leaves the file alone."""
        with self._locked() as path:
            keys = change(self.read())
            if keys is not None:
                files.replace(path, self._content_of(keys))
            return keys

    def reseal(self, seal_key: SealKey | None) -> None:
        """Rewrite the file under another seal key, or with None as plain text."""
        with self._locked() as path:
            files.replace(path, KeyFile(path, seal_key)._content_of(self.read()))

    def _content_of(self, keys: Sequence[Key]) -> bytes:
        plain = keylist.dump(keys)
        return self._seal_key.seal(plain) if self._seal_key else plain

    @contextmanager
    def _locked(self) -> Iterator[Path]:
        self.read_content()  # A missing file is better reported as unreadable than as unwritable.
        with self._writing():
            path = self.path.resolve()  # A symbolic link stays one.
            with files.locked(path):
                yield path

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OperatorError(
                f"cannot write the key file {self.path}: {os_cause(error)}; writing needs free "
                "space, a writable directory, and the file's owner or root"
            ) from None

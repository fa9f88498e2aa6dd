"""A key list on disk, plain or sealed."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from passkey_signer import files
from passkey_signer.errors import OperatorError, os_cause
from passkey_signer.keys import rotation
from passkey_signer.keys.defaults import FILE_POLL_INTERVAL, RETRY_UNOPENED
from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy, new_secret
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError, is_sealed
from passkey_signer.keys.store import Adopt, Change
from passkey_signer.text import decode_text
from passkey_signer.times import Clock, system_clock

GENERATED_NAME = "keys.json"

# Room for the largest list in UTF-16, or sealed.
_MAX_FILE_BYTES = 2 * keylist.MAX_BYTES + 2


class KeyFile:
    """A `KeyStore`, and what the `keys` commands work on without --shared-keys."""

    poll_interval = FILE_POLL_INTERVAL
    read_at: int | None = None
    unopened = 0

    def __init__(self, path: Path, seals: Seals | None = None, clock: Clock = system_clock) -> None:
        self.path = path
        self.name = str(path)
        self._seals = seals
        self._clock = clock
        self._content: bytes | None = None
        self._parsed: list[Key] | str = []
        """The keys in `_content`, or why it has none."""
        self._parsed_at = clock()
        self._mounted_alone = files.mounted_alone(path)

    def read_content(self) -> bytes:
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise OperatorError(f"the key file {self.path} is not a regular file")
        return files.read(self.path, what="the key file", limit=_MAX_FILE_BYTES)

    def is_sealed(self) -> bool:
        try:
            return is_sealed(decode_text(self.read_content()))
        except OperatorError:
            return False  # `read` will name the cause.

    def parse(self, content: bytes) -> list[Key]:
        try:
            text = decode_text(content)
            if self._seals is None:
                if is_sealed(text):
                    raise OperatorError(
                        "it is already sealed; reading it takes --seal-key-file or --seal-kms"
                    )
                return keylist.parse(text)
            if not is_sealed(text):
                keylist.parse(text)  # Sealing would not help a file that is damaged.
                # Accepting plain text would let anyone who can write the file choose the keys.
                raise OperatorError(
                    "it is not sealed; run `passkey-signer keys seal`, "
                    "or drop --seal-key-file and --seal-kms"
                )
            return keylist.parse(decode_text(self._seals.unseal(text)))
        except OperatorError as error:
            raise type(error)(f"key file {self.path}: {error}") from None

    def read(self) -> list[Key]:
        # The content is compared, because times and inodes mislead when Kubernetes swaps a symbolic
        # link above the file. The same content is not parsed again: that may call the key service.
        if (content := self.read_content()) != self._content or self._retry_is_due():
            try:
                self._parsed = self.parse(content)
            except ServiceDownError:
                raise
            except OperatorError as error:
                self._parsed = str(error)
            self._content, self._parsed_at = content, self._clock()
        if isinstance(self._parsed, str):
            raise OperatorError(self._parsed)
        return list(self._parsed)

    def poll(self, adopt: Adopt, *, starting: bool) -> None:
        adopt(self.read())

    def rotate_if_due(self, keyring: Keyring, policy: Policy, clock: Clock) -> bool:
        if due := rotation.is_due(keyring, clock(), policy):
            self.update(
                lambda old: rotation.rotate_if_due(
                    old, now=clock(), policy=policy, secret=new_secret()
                )
            )
        return due

    def is_fatal(self, error: OperatorError) -> bool:
        return not isinstance(error, ServiceDownError)

    def create(self, keys: Sequence[Key]) -> bool:
        with self._writing():
            return files.create(self.path, _content_of(keys, self._seals))

    def update(self, change: Change) -> list[Key] | None:
        with self._locked() as path:
            keys = change(self.read())
            if keys is not None:
                files.replace(path, _content_of(keys, self._seals))
            return keys

    def reseal(self) -> None:
        self.convert(self._seals)

    def convert(self, seals: Seals | None) -> None:
        """Rewrite the file under other seals, or with None as plain text that is kept private."""
        with self._locked() as path:
            files.replace(path, _content_of(self.read(), seals), private=seals is None)

    def warnings(self) -> list[str]:
        if self._seals:
            return [*self._mounted_alone, *self._seals.warnings()]
        return [*self._mounted_alone, *files.exposures([("the plain key file", self.path)])]

    def close(self) -> None:
        """Nothing stays open."""

    def _retry_is_due(self) -> bool:
        failed = isinstance(self._parsed, str)
        return failed and abs(self._clock() - self._parsed_at) >= RETRY_UNOPENED

    @contextmanager
    def _locked(self) -> Iterator[Path]:
        self.read_content()  # A missing file is better reported as unreadable than as unwritable.
        with self._writing():
            path = self.path.resolve()  # Replace the target of a symbolic link, and keep the link.
            with files.locked(path):
                yield path

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            needs = "writing needs free space, a writable directory, and the file's owner or root"
            way_out = self._mounted_alone[0] if self._mounted_alone else needs
            raise OperatorError(
                f"cannot write the key file {self.path}: {os_cause(error)}; {way_out}"
            ) from None


def _content_of(keys: Sequence[Key], seals: Seals | None) -> bytes:
    plain = keylist.dump(keys)
    return seals.seal(plain) if seals else plain

"""What `KeyManager` needs from the place that holds its keys: a key file or the shared keys."""

from collections.abc import Callable, Sequence
from typing import Protocol

from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import Clock

Adopt = Callable[[list[Key]], None]
"""Puts a list in service."""
Change = Callable[[list[Key]], list[Key] | None]
"""Gives the next list, or None for no change. A store may call it again with a newer list."""


class KeyStore(Protocol):
    """Every method may block, and every failure is an `OperatorError`."""

    name: str
    read_at: int | None
    """When Redis was last read. None for a key file."""

    @property
    def unopened(self) -> int:
        """How many entries in Redis no seal of this host opens."""

    @property
    def poll_interval(self) -> int: ...

    def read(self) -> list[Key]: ...

    def create(self, keys: Sequence[Key]) -> bool:
        """False if there is a list, which is then left alone."""

    def poll(self, adopt: Adopt, *, starting: bool) -> None:
        """Pass the latest keys to `adopt`, if they are safe to use. A failed poll can do so too."""

    def rotate_if_due(self, keyring: Keyring, policy: Policy, clock: Clock) -> bool:
        """True if `keyring` was due. Of several racing sidecars, only one rotates."""

    def is_fatal(self, error: OperatorError) -> bool:
        """Whether a sidecar that has no keys yet should exit on this error, or keep trying."""

    def warnings(self) -> list[str]: ...

    def close(self) -> None: ...

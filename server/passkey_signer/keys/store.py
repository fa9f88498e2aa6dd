"""What every place that keeps a key list promises. `rotation` decides what goes into it."""

from collections.abc import Callable, Sequence
from typing import Protocol

from passkey_signer.keys.keyring import Key

Change = Callable[[list[Key]], list[Key] | None]
"""Gives the next list, or None to leave it as it is. It may be called again with a newer list."""


class KeyStore(Protocol):
    """Every method blocks, and every failure is an `OperatorError` that has changed nothing."""

    name: str

    def read(self) -> list[Key]: ...

    def create(self, keys: Sequence[Key]) -> bool:
        """False if there is a list, which is then left alone."""

    def update(self, change: Change) -> list[Key] | None:
        """Apply the change to the latest list, even among other writers, and return the result."""

    def reseal(self) -> None:
        """Rewrite what is stored under the first seal."""

    def warnings(self) -> list[str]: ...

    def close(self) -> None: ...

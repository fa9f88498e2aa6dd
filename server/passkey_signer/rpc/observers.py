"""How the services report their calls to the metrics and the audit log."""

from collections.abc import Sequence
from typing import Protocol

from passkey_signer.errors import CallError
from passkey_signer.signer import Issued, VerifiedToken


class Subject(Protocol):
    """All that an observer may know of a request."""

    @property
    def user_id(self) -> str: ...
    @property
    def purpose(self) -> str: ...


class Observer:
    """Is told of each call. Metrics and the audit log override what they need."""

    def offered(self, method: str) -> None: ...

    def answered(self, method: str, error: CallError | None, seconds: float) -> None: ...

    def issued(self, results: Sequence[Issued | CallError]) -> None: ...

    def verified(
        self, requests: Sequence[Subject], results: Sequence[VerifiedToken | CallError]
    ) -> None: ...

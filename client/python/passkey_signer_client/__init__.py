"""The Python client of the passkey-signer sidecar."""

from importlib import import_module
from typing import TYPE_CHECKING

from passkey_signer_client.errors import (
    InvalidArgumentError,
    RejectedError,
    SignerError,
    UnavailableError,
)
from passkey_signer_client.results import IssuedChallenge, KeyInfo, Status, VerifiedChallenge

__all__ = [
    "AsyncChallengeCookies",
    "AsyncSignerClient",
    "BegunCeremony",
    "ChallengeCookies",
    "FinishedCeremony",
    "InvalidArgumentError",
    "IssuedChallenge",
    "KeyInfo",
    "RejectedError",
    "SignerClient",
    "SignerError",
    "Status",
    "UnavailableError",
    "VerifiedChallenge",
]

if TYPE_CHECKING:
    from passkey_signer_client.aio import AsyncSignerClient
    from passkey_signer_client.blocking import SignerClient
    from passkey_signer_client.cookies import (
        AsyncChallengeCookies,
        BegunCeremony,
        ChallengeCookies,
        FinishedCeremony,
    )
else:
    # Loaded on first use: gRPC is slow to import, and commands that only need `address` skip it.
    _MODULES = {
        "AsyncChallengeCookies": "cookies",
        "AsyncSignerClient": "aio",
        "BegunCeremony": "cookies",
        "ChallengeCookies": "cookies",
        "FinishedCeremony": "cookies",
        "SignerClient": "blocking",
    }

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        if name in _MODULES.values():
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*globals(), *_MODULES]

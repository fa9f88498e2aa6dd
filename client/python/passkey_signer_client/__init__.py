"""The Python client of the passkey-signer sidecar."""

from passkey_signer_client.aio import AsyncSignerClient
from passkey_signer_client.blocking import SignerClient
from passkey_signer_client.errors import (
    InvalidArgumentError,
    RejectedError,
    SignerError,
    UnavailableError,
)
from passkey_signer_client.results import IssuedChallenge, KeyInfo, Status, VerifiedChallenge

__all__ = [
    "AsyncSignerClient",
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

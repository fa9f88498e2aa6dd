"""Every error the sidecar raises on purpose. No message holds a secret, token or challenge."""

from enum import StrEnum


class Reason(StrEnum):
    """Why a call failed. The names are public."""

    NO_TOKEN = "NO_TOKEN"  # noqa: S105
    MALFORMED_TOKEN = "MALFORMED_TOKEN"  # noqa: S105
    INVALID_SIGNATURE = "INVALID_SIGNATURE"
    BAD_PAYLOAD = "BAD_PAYLOAD"
    USER_MISMATCH = "USER_MISMATCH"
    CHALLENGE_MISMATCH = "CHALLENGE_MISMATCH"
    PURPOSE_MISMATCH = "PURPOSE_MISMATCH"
    EXPIRED = "EXPIRED"
    REPLAYED = "REPLAYED"

    INVALID_ARGUMENT = "INVALID_ARGUMENT"
    NO_SIGNING_KEY = "NO_SIGNING_KEY"
    STORE_UNAVAILABLE = "STORE_UNAVAILABLE"
    OVERLOADED = "OVERLOADED"
    INTERNAL = "INTERNAL"


class CallError(Exception):
    """One call, or one item of a batch, is refused."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(f"{reason}: {detail}")
        self.reason = reason


class OperatorError(Exception):
    """Something an operator has to fix. The message names the cause and the way out."""


class FatalError(OperatorError):
    """Found after the start, but as final as a failure to start: the process ends."""


class StoreError(OperatorError):
    """The replay store cannot answer."""


class StoreTimeoutError(StoreError):
    """The replay store gave no answer in time. The fault may be this process's lack of CPU."""


def os_cause(error: OSError) -> str:
    """The cause alone, without the errno and path that `str` adds."""
    return error.strerror or type(error).__name__

"""What a call can raise."""


class SignerError(Exception):
    """The base of every error. No message holds a token or a challenge."""

    def __init__(self, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.reason = reason
        """Such as "EXPIRED", or "NO_TOKEN" for a missing cookie. None if there was no answer."""


class RejectedError(SignerError):
    """The token is not good: refuse the login."""


class UnavailableError(SignerError):
    """There is no verdict: the sidecar or its store is down or overloaded, or no key may sign.

    After a verification the token may be used up, so start the login again.
    """


class InvalidArgumentError(SignerError):
    """An argument breaks a limit. The same call will fail again."""

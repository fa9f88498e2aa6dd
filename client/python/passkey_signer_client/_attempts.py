"""Whether to repeat a call, when, and with which error it ends. Both clients go by this."""

import os
import random
from copy import copy
from numbers import Real
from typing import Any

from grpc import StatusCode

from passkey_signer_client import _clock, _wire
from passkey_signer_client.address import explain, probe_socket
from passkey_signer_client.errors import InvalidArgumentError, RejectedError, UnavailableError

_LONGEST_TIMEOUT = 365 * 24 * 3600.0  # grpcio takes a deadline that overflows for one that passed.
_FIRST_PAUSE = 0.02
_LONGEST_PAUSE = 0.5
# A starting sidecar can deny its --socket-group for a moment: it creates the socket's directory
# first and sets the permissions afterwards. Release 0.1.0 does the same with the socket.
_PERMISSION_GRACE = 0.3
_RETRY_KEY_BYTES = 16
_RETRYABLE = (StatusCode.UNAVAILABLE, StatusCode.CANCELLED, StatusCode.RESOURCE_EXHAUSTED)
_ERRORS = {
    StatusCode.UNAUTHENTICATED: RejectedError,
    StatusCode.INVALID_ARGUMENT: InvalidArgumentError,
}
_JITTER = random.SystemRandom()  # Leaves the sequence of an app's seeded `random` alone.


class Attempts:
    """One call, from its first attempt to its deadline."""

    def __init__(
        self,
        method: _wire.Method,
        request: Any,
        *,
        socket: str,
        socket_note: str,
        timeout: float,
        retries: bool,
    ) -> None:
        self.deadline = _clock.now() + _seconds(timeout)
        self.request = request
        """What the next attempt sends."""
        self._verifying = method.verifies
        self._socket = socket
        self._socket_note = socket_note
        self._retries = retries
        self._pause = _FIRST_PAUSE
        self._last = _wire.TIMED_OUT
        self._last_answer: _wire.Failure | None = None
        self._denied_since: float | None = None
        if self._verifying and retries:
            request.retry_key = os.urandom(_RETRY_KEY_BYTES)

    def seconds_left(self) -> float:
        return self.deadline - _clock.now()

    def pause_after(self, failure: _wire.Failure) -> float:
        """How long to wait for the next attempt. Raises the call's error if there is to be none."""
        if failure.code == StatusCode.DEADLINE_EXCEEDED:
            self.deadline = _clock.now()  # gRPC's clock may be a little ahead of ours.
            return 0
        self._last = failure
        if failure.reason:
            self._last_answer = failure
        self._check_permission(failure.connect_error)
        if failure.connect_error is None:
            if not self._may_repeat(failure):
                if failure.reason is None:
                    raise self.outage()
                raise _ERRORS.get(failure.code, UnavailableError)(failure.message, failure.reason)
            if self._verifying:
                self.request = copy(self.request)  # An interceptor may have kept the first.
                self.request.is_retry = True
        pause = self._pause * _JITTER.uniform(0.5, 1)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        # Pauses shrink again near the deadline, so that an outage that ends just before it is met.
        left = max(self.seconds_left(), 0)
        return min(pause, max(left / 2, _FIRST_PAUSE), left)

    def outage(self, *, connected: bool = False) -> UnavailableError:
        """The error of a call that got no verdict."""
        answer, last = self._last_answer, self._last
        if connect_error := None if connected else probe_socket(self._socket):
            cause = explain(connect_error)
        elif last is answer:
            cause = "still so at the deadline"
        else:
            cause = f"{last.code.name}: {last.message}"
        if answer is not None:
            return UnavailableError(f"{answer.message} ({self._socket}: {cause})", answer.reason)
        advice = self._socket_note if connect_error else "; see the sidecar's log"
        return UnavailableError(f"no answer from the sidecar on {self._socket}: {cause}{advice}")

    def _may_repeat(self, failure: _wire.Failure) -> bool:
        if failure.connection_broke:
            return self._retries or not self._verifying
        return self._retries and failure.reason is not None and failure.code in _RETRYABLE

    def _check_permission(self, connect_error: OSError | None) -> None:
        """A missing permission ends the call early, because waiting will not fix it."""
        if not isinstance(connect_error, PermissionError):
            self._denied_since = None
        elif self._denied_since is None:
            self._denied_since = _clock.now()
        elif _clock.now() - self._denied_since > _PERMISSION_GRACE:
            raise self.outage()


def _seconds(timeout: object) -> float:
    if not isinstance(timeout, (float, Real)) or timeout != timeout:  # NaN differs from itself.
        raise _wire.invalid("timeout must be a number of seconds")
    if timeout <= 0:
        return 0.0
    return float(timeout) if timeout < _LONGEST_TIMEOUT else _LONGEST_TIMEOUT

"""The blocking client.

`_messages` is imported where it is used: a health check, which runs as a new process every few
seconds, then loads no protobuf.
"""

import os
import time
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, TypeVar

import grpc

from passkey_signer_client import _wire
from passkey_signer_client._attempts import Attempts
from passkey_signer_client._blocking_connection import Connection
from passkey_signer_client.address import check_length, default_path_note, resolve_socket
from passkey_signer_client.errors import UnavailableError
from passkey_signer_client.results import IssuedChallenge, Status, VerifiedChallenge

_Self = TypeVar("_Self", bound="SignerClient")


class SignerClient:
    """Make one and share it between threads. It connects on first use, in each process.

    `socket` defaults to PASSKEY_SIGNER_SOCKET, then to where `passkey-signer serve` listens.
    `timeout` is each call's deadline in seconds, within which it waits for a restarting sidecar
    and repeats an attempt that gave no verdict. With `retries=False`, a verification that may have
    arrived is never repeated, and the sidecar's first reason ends any call.
    `interceptors` see every attempt.
    `batching` sends the concurrent calls of several threads as one batch. It is on by default,
    unless there are interceptors, which would see a batch as one call.
    """

    def __init__(
        self,
        socket: str | os.PathLike[str] | None = None,
        *,
        timeout: float = _wire.DEFAULT_TIMEOUT,
        batching: bool | None = None,
        retries: bool = True,
        interceptors: Iterable[grpc.UnaryUnaryClientInterceptor] = (),
    ) -> None:
        self.socket = resolve_socket(socket)
        check_length(self.socket)
        self._socket_note = default_path_note(socket)
        self._timeout = timeout
        self._retries = retries
        self._interceptors = tuple(interceptors)
        self._batching = not self._interceptors if batching is None else batching
        # By process id. A parent's entry stays, because closing it here would disturb the parent.
        self._connections: dict[int, Connection] = {}
        self._closed = False

    def issue_challenge(
        self,
        user_id: str = "",
        *,
        purpose: str = "",
        ttl: timedelta | float | None = None,
        timeout: float | None = None,
    ) -> IssuedChallenge:
        """Start a login. An empty `user_id` is a usernameless one; a numeric `ttl` is seconds."""
        from passkey_signer_client import _messages

        request = _messages.issue_request(user_id, purpose, ttl)
        return _messages.issued(self._call(_messages.ISSUE, request, timeout))

    def verify_challenge(
        self,
        *,
        user_id: str = "",
        challenge: str,
        token: str,
        purpose: str = "",
        timeout: float | None = None,
    ) -> VerifiedChallenge:
        """Use the token up. Raises `RejectedError` for a no, `UnavailableError` for an outage."""
        from passkey_signer_client import _messages

        request = _messages.verify_request(user_id, challenge, token, purpose)
        return _messages.verified(self._call(_messages.VERIFY, request, timeout))

    def get_status(self, *, timeout: float | None = None) -> Status:
        from passkey_signer_client import _messages

        return _messages.status(self._call(_messages.GET_STATUS, _messages.STATUS_REQUEST, timeout))

    def is_serving(self, *, timeout: float | None = None) -> bool:
        """False while the sidecar drains or has no key to sign with."""
        reply: bytes = self._call(_wire.HEALTH, _wire.HEALTH_REQUEST, timeout)
        return reply.startswith(_wire.SERVING)

    def close(self) -> None:
        self._closed = True
        if connection := self._connections.get(os.getpid()):
            connection.close()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, method: _wire.Method, request: object, timeout: float | None) -> Any:
        timeout = self._timeout if timeout is None else timeout
        attempts = Attempts(
            method,
            request,
            socket=self.socket,
            socket_note=self._socket_note,
            timeout=timeout,
            retries=self._retries,
        )
        while not self._closed:
            if attempts.seconds_left() <= 0:
                raise attempts.outage()
            outcome = self._connection().attempt(method, attempts.request, attempts.deadline)
            if not isinstance(outcome, _wire.Failure):
                return outcome
            time.sleep(attempts.pause_after(outcome))
        raise UnavailableError("the client is closed")

    def _connection(self) -> Connection:
        pid = os.getpid()
        return self._connections.get(pid) or self._connections.setdefault(
            pid,
            Connection(
                self.socket, self._interceptors, batching=self._batching, retries=self._retries
            ),
        )

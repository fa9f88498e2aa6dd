"""The blocking client."""

import os
import threading
import time
from datetime import timedelta
from typing import Any, Self

import grpc
from grpc_health.v1 import health_pb2

from passkey_signer_client import _wire
from passkey_signer_client.address import check_length, grpc_target, resolve_socket
from passkey_signer_client.errors import UnavailableError
from passkey_signer_client.proto import signer_pb2 as pb
from passkey_signer_client.results import IssuedChallenge, Status, VerifiedChallenge


class SignerClient:
    """Make one and share it between threads. It connects on first use, in each process.

    `socket` defaults to PASSKEY_SIGNER_SOCKET, then to where `passkey-signer serve` listens.
    `timeout` is each call's deadline in seconds, within which it waits for a restarting sidecar.
    """

    def __init__(
        self,
        socket: str | os.PathLike[str] | None = None,
        *,
        timeout: float = _wire.DEFAULT_TIMEOUT,
    ) -> None:
        self.socket = resolve_socket(socket)
        check_length(self.socket)
        self._timeout = timeout
        # By process id. A parent's entry stays, because closing it here would disturb the parent.
        self._connections: dict[int, _Connection] = {}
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
        request = _wire.issue_request(user_id, purpose, ttl)
        return _wire.issued(self._call(_wire.ISSUE, request, timeout))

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
        request = _wire.verify_request(user_id, challenge, token, purpose)
        return _wire.verified(self._call(_wire.VERIFY, request, timeout))

    def get_status(self, *, timeout: float | None = None) -> Status:
        return _wire.status(self._call(_wire.GET_STATUS, pb.GetStatusRequest(), timeout))

    def is_serving(self, *, timeout: float | None = None) -> bool:
        """False while the sidecar drains or has no key to sign with."""
        response = self._call(_wire.HEALTH, health_pb2.HealthCheckRequest(), timeout)
        return bool(response.status == response.SERVING)

    def close(self) -> None:
        self._closed = True
        if connection := self._connections.get(os.getpid()):
            connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, method: _wire.Method, request: object, timeout: float | None) -> Any:
        left = self._timeout if timeout is None else timeout
        deadline = time.monotonic() + left
        while not self._closed:
            connection = self._connections.setdefault(os.getpid(), _Connection())
            try:
                return method.on(connection.channel(self.socket))(
                    request, timeout=left, wait_for_ready=True
                )
            except grpc.RpcError as error:
                if not method.may_retry(error, deadline - time.monotonic()):
                    raise _wire.call_error(error, self.socket) from None
            time.sleep(_wire.RETRY_PAUSE)
            left = deadline - time.monotonic()
        raise UnavailableError("the client is closed")


class _Connection:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._channel: grpc.Channel | None = None
        self._identity: tuple[int, int] | None = None

    def channel(self, socket: str) -> grpc.Channel:
        # Older grpcio releases do not watch an idle connection, and would lose the first call to a
        # restarted sidecar. Its socket is a new file, so that is the sign to connect again.
        try:
            found = os.stat(socket)
            identity = (found.st_ino, found.st_ctime_ns)
        except OSError:
            identity = None
        with self._lock:
            if self._channel is None or identity != self._identity:
                # The old channel is dropped, not closed, so that its calls in flight can finish.
                self._identity = identity
                self._channel = grpc.insecure_channel(grpc_target(socket), _wire.CHANNEL_OPTIONS)
            return self._channel

    def close(self) -> None:
        with self._lock:
            if self._channel is not None:
                self._channel.close()

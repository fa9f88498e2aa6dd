"""The blocking client."""

import os
import threading
import time
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, TypeVar

import grpc

from passkey_signer_client import _gevent, _messages, _wire
from passkey_signer_client._attempts import Attempts
from passkey_signer_client.address import check_length, grpc_target, knock, resolve_socket
from passkey_signer_client.errors import UnavailableError
from passkey_signer_client.proto import signer_pb2 as pb
from passkey_signer_client.results import IssuedChallenge, Status, VerifiedChallenge

_Self = TypeVar("_Self", bound="SignerClient")


class SignerClient:
    """Make one and share it between threads. It connects on first use, in each process.

    `socket` defaults to PASSKEY_SIGNER_SOCKET, then to where `passkey-signer serve` listens.
    `timeout` is each call's deadline in seconds, within which it waits for a restarting sidecar
    and repeats an attempt that gave no verdict. With `retries=False`, a verification that may have
    arrived is never repeated, and the sidecar's first reason ends any call.
    `interceptors` see every attempt.
    """

    def __init__(
        self,
        socket: str | os.PathLike[str] | None = None,
        *,
        timeout: float = _wire.DEFAULT_TIMEOUT,
        retries: bool = True,
        interceptors: Iterable[grpc.UnaryUnaryClientInterceptor] = (),
    ) -> None:
        self.socket = resolve_socket(socket)
        check_length(self.socket)
        self._timeout = timeout
        self._retries = retries
        self._interceptors = tuple(interceptors)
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
        request = _messages.issue_request(user_id, purpose, ttl)
        return _messages.issued(self._call(_wire.ISSUE, request, timeout))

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
        request = _messages.verify_request(user_id, challenge, token, purpose)
        return _messages.verified(self._call(_wire.VERIFY, request, timeout))

    def get_status(self, *, timeout: float | None = None) -> Status:
        return _messages.status(self._call(_wire.GET_STATUS, pb.GetStatusRequest(), timeout))

    def is_serving(self, *, timeout: float | None = None) -> bool:
        """False while the sidecar drains or has no key to sign with."""
        return _messages.serving(self._call(_wire.HEALTH, _wire.HEALTH_REQUEST, timeout))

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
            method, request, socket=self.socket, timeout=timeout, retries=self._retries
        )
        while not self._closed:
            if (left := attempts.seconds_left()) <= 0:
                raise attempts.outage()
            outcome = self._attempt(method, attempts.request, left)
            if not isinstance(outcome, _wire.Failure):
                return outcome
            time.sleep(attempts.pause_after(outcome))
        raise UnavailableError("the client is closed")

    def _attempt(self, method: _wire.Method, request: object, timeout: float) -> Any:
        """The response, or a `Failure`."""
        connection = self._connections.get(os.getpid()) or self._connections.setdefault(
            os.getpid(), _Connection(self.socket, self._interceptors)
        )
        channel = connection.channel()
        if isinstance(channel, _wire.Failure):
            return channel
        try:
            # Waiting between attempts is better than in grpcio, which cannot tell what it waits
            # for, and under gevent would send the call after its caller has left.
            return method.on(channel)(request, timeout=timeout, wait_for_ready=not self._retries)
        except grpc.RpcError as error:
            failure = _wire.call_failure(error)
        except ValueError:
            if not self._closed:
                raise
            return _wire.CHANNEL_CLOSED
        if failure.connection_broke:
            connection.drop(channel)
        return failure


class _Connection:
    """A channel that is replaced is not closed, so that its calls in flight can finish."""

    def __init__(
        self, socket: str, interceptors: Iterable[grpc.UnaryUnaryClientInterceptor]
    ) -> None:
        self._socket = socket
        self._interceptors = [*interceptors, *_gevent.interceptors()]
        self._lock = threading.Lock()
        self._channel: grpc.Channel | None = None
        self._identity: tuple[int, int] | None = None

    def channel(self) -> grpc.Channel | _wire.Failure:
        # Older grpcio releases do not watch an idle connection, and would lose the first call to a
        # restarted sidecar. Its socket is a new file, so that is the sign to connect again.
        try:
            found = os.stat(self._socket)
            identity = (found.st_ino, found.st_ctime_ns)
        except OSError:
            identity = None
        with self._lock:
            if self._channel is None or identity != self._identity:
                if obstacle := knock(self._socket):
                    return _wire.unsent(obstacle)
                plain = grpc.insecure_channel(grpc_target(self._socket), _wire.CHANNEL_OPTIONS)
                self._channel = grpc.intercept_channel(plain, *self._interceptors)
                self._identity = identity
            return self._channel

    def drop(self, channel: grpc.Channel) -> None:
        """A new channel connects at once, where one that failed would back off."""
        with self._lock:
            if self._channel is channel:
                self._channel = None

    def close(self) -> None:
        with self._lock:
            channel = self._channel
        if channel is not None:
            channel.close()

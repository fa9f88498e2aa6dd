"""The blocking client's channel, which belongs to one process."""

import os
import threading
from collections.abc import Sequence
from typing import Any

import grpc

from passkey_signer_client import _gevent, _wire
from passkey_signer_client.address import grpc_target, knock


class Connection:
    """A channel that is replaced is not closed, so that its calls in flight can finish."""

    def __init__(
        self,
        socket: str,
        interceptors: Sequence[grpc.UnaryUnaryClientInterceptor],
        *,
        retries: bool,
    ) -> None:
        self._socket = socket
        self._interceptors = interceptors
        self._retries = retries
        self._under_gevent = _gevent.cooperate()
        self._lock = threading.Lock()
        self._channel: grpc.Channel | None = None
        self._identity: tuple[int, int] | None = None
        self._closed = False

    def attempt(self, method: _wire.Method, request: object, timeout: float) -> Any:
        """The response, or a `Failure`."""
        if self._under_gevent:
            return _gevent.shielded(self._send, method, request, timeout)
        return self._send(method, request, timeout)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if channel := self._channel:
            channel.close()

    def _send(self, method: _wire.Method, request: object, timeout: float) -> Any:
        channel = self._current_channel()
        if isinstance(channel, _wire.Failure):
            return channel
        try:
            # Waiting between attempts is better than in grpcio, which does not tell what it waits
            # for, and under gevent would send the call after its caller has left.
            return method.on(channel)(request, timeout=timeout, wait_for_ready=not self._retries)
        except grpc.RpcError as error:
            failure = _wire.call_failure(error)
        except ValueError:
            if not self._closed:
                raise
            return _wire.CHANNEL_CLOSED
        with self._lock:
            if failure.connection_broke and self._channel is channel:
                self._channel = None  # A new one connects at once, where this would back off.
        return failure

    def _current_channel(self) -> grpc.Channel | _wire.Failure:
        # Older grpcio releases do not watch an idle connection, and lose the first attempt on a
        # restarted sidecar. Where there is no second, a new socket file is the sign to reconnect.
        identity = None if self._retries else _identity(self._socket)
        with self._lock:
            if self._closed:
                return _wire.CHANNEL_CLOSED
            if self._channel is None or identity != self._identity:
                if obstacle := knock(self._socket):
                    return _wire.unsent(obstacle)
                plain = grpc.insecure_channel(grpc_target(self._socket), _wire.CHANNEL_OPTIONS)
                self._channel = grpc.intercept_channel(plain, *self._interceptors)
                self._identity = identity
            return self._channel


def _identity(path: str) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_ino, found.st_ctime_ns

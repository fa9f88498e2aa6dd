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
        # Waiting between attempts is better than in grpcio, which does not tell what it waits for,
        # and under gevent would send the call after its caller has left.
        self._wait_for_ready = not retries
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
            return method.on(channel)(request, timeout=timeout, wait_for_ready=self._wait_for_ready)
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
        # Older grpcio releases do not watch an idle connection, and would lose the first call to a
        # restarted sidecar. Its socket is a new file, so that is the sign to connect again.
        try:
            found = os.stat(self._socket)
            identity = (found.st_ino, found.st_ctime_ns)
        except OSError:
            identity = None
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

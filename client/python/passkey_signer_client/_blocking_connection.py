"""The blocking client's channel, which belongs to one process."""

import os
import threading
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import grpc

from passkey_signer_client import _clock, _gevent, _wire
from passkey_signer_client._blocking_batcher import Batcher
from passkey_signer_client._forks import forks
from passkey_signer_client.address import grpc_target, probe_socket


class _Channel:
    """A gRPC channel that keeps the stub of each method, which is quicker than making it again."""

    def __init__(
        self, socket: str, interceptors: Sequence[grpc.UnaryUnaryClientInterceptor]
    ) -> None:
        target = grpc_target(socket)
        forks.opened(self, for_asyncio=False)
        _gevent.before_opening_a_channel()
        plain = grpc.insecure_channel(target, _wire.CHANNEL_OPTIONS)
        self._channel = channel = grpc.intercept_channel(plain, *interceptors)
        self.stub = cache(lambda method: method.on(channel))

    def close(self) -> None:
        self._channel.close()
        _gevent.after_closing_a_channel()
        forks.closed(self)


class Connection:
    """A channel that is replaced is not closed, so that its calls in flight can finish."""

    def __init__(
        self,
        socket: str,
        interceptors: Sequence[grpc.UnaryUnaryClientInterceptor],
        *,
        batching: bool,
        retries: bool,
    ) -> None:
        forks.check(for_asyncio=False)
        self._socket = socket
        self._interceptors = interceptors
        self._retries = retries
        self._batching = batching
        self._batchers: dict[str, Batcher] = {}
        self._run = _gevent.shielded if _gevent.cooperate() else _run_directly
        self._lock = threading.Lock()
        self._channel: _Channel | None = None
        self._identity: tuple[int, int] | None = None
        self._closed = False

    def attempt(self, method: _wire.Method, request: object, deadline: float) -> Any:
        """The response, or a `Failure`."""
        # The main thread stays out of batches. Signal handlers run there, and an exception from a
        # handler, such as KeyboardInterrupt, would cancel the other threads' calls too.
        if (
            self._batching
            and method.batch
            and threading.get_ident() != threading.main_thread().ident
        ):
            return self._batcher(method).call(request, deadline)
        return self._run(self._send_all, method, [request], deadline)[0]

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if channel := self._channel:
            channel.close()

    def _batcher(self, method: _wire.Method) -> Batcher:
        return self._batchers.get(method.path) or self._batchers.setdefault(
            method.path, Batcher(partial(self._send_all, method), self._run)
        )

    def _send_all(
        self, method: _wire.Method, requests: list[Any], deadline: float
    ) -> Sequence[Any]:
        if len(requests) > 1 and (batch := method.batch):
            reply = self._send(batch.method, batch.request(requests=requests), deadline, wait=False)
            return _wire.batch_outcomes(reply, len(requests))
        # With retries, the caller waits between attempts. That is better than waiting in grpcio,
        # which hides why it waits, and under gevent would send the call after its caller has left.
        return [self._send(method, requests[0], deadline, wait=not self._retries)]

    def _send(self, method: _wire.Method, request: object, deadline: float, *, wait: bool) -> Any:
        channel = self._current_channel()
        if isinstance(channel, _wire.Failure):
            return channel
        try:
            return channel.stub(method)(
                request, timeout=_clock.grpc_timeout(deadline), wait_for_ready=wait
            )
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

    def _current_channel(self) -> _Channel | _wire.Failure:
        # Older grpcio releases do not watch an idle connection, and lose the first attempt on a
        # restarted sidecar. Without retries, a new socket file is therefore the sign to reconnect.
        identity = None if self._retries else _identity(self._socket)
        with self._lock:
            if self._closed:
                return _wire.CHANNEL_CLOSED
            if self._channel is None or identity != self._identity:
                if connect_error := probe_socket(self._socket):
                    return _wire.unsent(connect_error)
                self._channel = _Channel(self._socket, self._interceptors)
                self._identity = identity
            return self._channel


def _run_directly(function: Callable[..., Any], *arguments: object) -> Any:
    return function(*arguments)


def _identity(path: str) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_ino, found.st_ctime_ns

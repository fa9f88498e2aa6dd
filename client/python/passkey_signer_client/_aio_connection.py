"""The asyncio client's channel, which belongs to one process and one event loop."""

import os
import threading
import time
from collections.abc import AsyncGenerator, Sequence
from functools import partial
from typing import Any

import grpc

from passkey_signer_client import _messages, _wire
from passkey_signer_client._batcher import Batcher
from passkey_signer_client.address import grpc_target, knock
from passkey_signer_client.errors import UnavailableError
from passkey_signer_client.proto import signer_pb2 as pb

_BATCH_FORMS = {
    _messages.ISSUE: (_messages.BATCH_ISSUE, pb.BatchIssueChallengesRequest),
    _messages.VERIFY: (_messages.BATCH_VERIFY, pb.BatchVerifyChallengesRequest),
}


class Connection:
    def __init__(
        self, socket: str, interceptors: Sequence[grpc.aio.ClientInterceptor], *, batching: bool
    ) -> None:
        _forks.check()
        self._socket = socket
        self._channel: grpc.aio.Channel | None = grpc.aio.insecure_channel(
            grpc_target(socket), _wire.CHANNEL_OPTIONS, interceptors=interceptors or None
        )
        self._batchers = {method: self._batcher(method) for method in _BATCH_FORMS if batching}
        self._lifetime = self._close_with_the_loop(os.getpid())

    async def start(self) -> None:
        await anext(self._lifetime)

    async def close(self) -> None:
        await self._lifetime.aclose()

    def is_closed(self) -> bool:
        return self._channel is None

    def connected(self) -> bool:
        ready = grpc.ChannelConnectivity.READY
        return self._channel is not None and self._channel.get_state() == ready

    async def attempt(self, method: _wire.Method, request: object, deadline: float) -> Any:
        """The response, or a `Failure`."""
        batcher = self._batchers.get(method) or self._batcher(method)
        return await batcher.call(request, deadline)

    async def _close_with_the_loop(self, pid: int) -> AsyncGenerator[None, None]:
        """A loop closes its unfinished generators as it ends, and has no other such hook."""
        try:
            yield
        finally:
            if os.getpid() == pid and (channel := self._channel):
                self._channel = None  # grpcio's polling thread runs while a channel object exists.
                await channel.close()

    def _batcher(self, method: _wire.Method) -> Batcher:
        return Batcher(partial(self._send_all, method), self.connected)

    async def _send_all(
        self, method: _wire.Method, requests: list[Any], deadline: float
    ) -> list[Any]:
        if len(requests) == 1:
            if not self.connected() and (obstacle := knock(self._socket)):
                return [_wire.unsent(obstacle)]
            return [await self._send(method, requests[0], deadline, wait=True)]
        batch_method, batch_request = _BATCH_FORMS[method]
        reply = await self._send(
            batch_method, batch_request(requests=requests), deadline, wait=False
        )
        if not isinstance(reply, _wire.Failure) and len(reply.results) != len(requests):
            reply = _wire.Failure(grpc.StatusCode.INTERNAL, "the reply does not match the batch")
        if isinstance(reply, _wire.Failure):
            return [reply] * len(requests)
        return [
            result.response if result.HasField("response") else _wire.item_failure(result.error)
            for result in reply.results
        ]

    async def _send(
        self, method: _wire.Method, request: object, deadline: float, *, wait: bool
    ) -> Any:
        if self._channel is None:
            return _wire.CHANNEL_CLOSED
        try:
            response = await method.on(self._channel)(
                request, timeout=deadline - time.monotonic(), wait_for_ready=wait
            )
        except grpc.aio.AioRpcError as error:
            return _wire.call_failure(error)
        except Exception as error:  # From an interceptor, or from grpcio's insides.
            return _wire.Failure(grpc.StatusCode.INTERNAL, f"{type(error).__name__}: {error}")
        if response is None:  # grpcio could not parse it.
            return _wire.Failure(grpc.StatusCode.INTERNAL, "the reply is unreadable")
        return response


class _Forks:
    """grpcio serves all of asyncio from one thread, which a fork loses and it never restarts."""

    def __init__(self) -> None:
        self._polling = self._lost = False
        os.register_at_fork(before=self._before, after_in_child=self._in_child)

    def check(self) -> None:
        if self._lost:
            raise UnavailableError(
                "this process was forked while an asyncio gRPC channel was open, which grpcio "
                "cannot survive; close the client or end its event loop before the fork, "
                "or start the process with multiprocessing's 'spawn' or 'forkserver'"
            )

    def _before(self) -> None:
        self._polling = any("_poll_wrapper" in thread.name for thread in threading.enumerate())

    def _in_child(self) -> None:
        self._lost |= self._polling


_forks = _Forks()

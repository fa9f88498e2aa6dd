"""The asyncio client's channel, which belongs to one process and one event loop."""

import os
from collections.abc import AsyncGenerator, Sequence
from functools import partial
from typing import Any

import grpc

from passkey_signer_client import _clock, _messages, _wire
from passkey_signer_client._aio_batcher import Batcher
from passkey_signer_client._forks import forks
from passkey_signer_client.address import grpc_target, probe_socket


class Connection:
    def __init__(
        self, socket: str, interceptors: Sequence[grpc.aio.ClientInterceptor], *, batching: bool
    ) -> None:
        forks.check(for_asyncio=True)
        self._socket = socket
        self._channel: grpc.aio.Channel | None = grpc.aio.insecure_channel(
            grpc_target(socket), _wire.CHANNEL_OPTIONS, interceptors=interceptors or None
        )
        forks.opened(self._channel, for_asyncio=True)
        batched = (_messages.ISSUE, _messages.VERIFY) if batching else ()
        self._batchers = {method: self._batcher(method) for method in batched}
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
                forks.closed(channel)

    def _batcher(self, method: _wire.Method) -> Batcher:
        return Batcher(partial(self._send_all, method), self.connected)

    async def _send_all(
        self, method: _wire.Method, requests: list[Any], deadline: float
    ) -> Sequence[Any]:
        if len(requests) > 1 and (batch := method.batch):
            request = batch.request(requests=requests)
            reply = await self._send(batch.method, request, deadline, wait=False)
            return _wire.batch_outcomes(reply, len(requests))
        if not self.connected() and (connect_error := probe_socket(self._socket)):
            return [_wire.unsent(connect_error)]
        return [await self._send(method, requests[0], deadline, wait=True)]

    async def _send(
        self, method: _wire.Method, request: object, deadline: float, *, wait: bool
    ) -> Any:
        if self._channel is None:
            return _wire.CHANNEL_CLOSED
        try:
            response = await method.on(self._channel)(
                request, timeout=_clock.grpc_timeout(deadline), wait_for_ready=wait
            )
        except grpc.aio.AioRpcError as error:
            return _wire.call_failure(error)
        except Exception as error:  # From an interceptor, or from grpcio's insides.
            return _wire.Failure(grpc.StatusCode.INTERNAL, f"{type(error).__name__}: {error}")
        if response is None:  # grpcio could not parse it.
            return _wire.Failure(grpc.StatusCode.INTERNAL, "the reply is unreadable")
        return response

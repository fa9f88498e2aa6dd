"""The asyncio client."""

import asyncio
import os
from datetime import timedelta
from functools import partial
from typing import Any, Self

import grpc
from grpc_health.v1 import health_pb2

from passkey_signer_client import _wire
from passkey_signer_client._batcher import Batcher
from passkey_signer_client.address import check_length, grpc_target, resolve_socket
from passkey_signer_client.errors import UnavailableError
from passkey_signer_client.proto import signer_pb2 as pb
from passkey_signer_client.results import IssuedChallenge, Status, VerifiedChallenge

_BATCH_FORMS = {
    _wire.ISSUE: (_wire.BATCH_ISSUE, pb.BatchIssueChallengesRequest),
    _wire.VERIFY: (_wire.BATCH_VERIFY, pb.BatchVerifyChallengesRequest),
}


class AsyncSignerClient:
    """`SignerClient` for asyncio. It connects on first use, so it can be made before the loop.

    Concurrent calls travel in batches, unless `batching` is False.
    """

    def __init__(
        self,
        socket: str | os.PathLike[str] | None = None,
        *,
        timeout: float = _wire.DEFAULT_TIMEOUT,
        batching: bool = True,
    ) -> None:
        self.socket = resolve_socket(socket)
        check_length(self.socket)
        self._timeout = timeout
        self._batching = batching
        self._connections: dict[tuple[int, asyncio.AbstractEventLoop], _Connection] = {}
        self._closed = False

    async def issue_challenge(
        self,
        user_id: str = "",
        *,
        purpose: str = "",
        ttl: timedelta | float | None = None,
        timeout: float | None = None,
    ) -> IssuedChallenge:
        """Start a login. An empty `user_id` is a usernameless one; a numeric `ttl` is seconds."""
        request = _wire.issue_request(user_id, purpose, ttl)
        return _wire.issued(await self._call(_wire.ISSUE, request, timeout))

    async def verify_challenge(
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
        return _wire.verified(await self._call(_wire.VERIFY, request, timeout))

    async def get_status(self, *, timeout: float | None = None) -> Status:
        return _wire.status(await self._call(_wire.GET_STATUS, pb.GetStatusRequest(), timeout))

    async def is_serving(self, *, timeout: float | None = None) -> bool:
        """False while the sidecar drains or has no key to sign with."""
        response = await self._call(_wire.HEALTH, health_pb2.HealthCheckRequest(), timeout)
        return bool(response.status == response.SERVING)

    async def close(self) -> None:
        self._closed = True
        if connection := self._connections.pop((os.getpid(), asyncio.get_running_loop()), None):
            await connection.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _call(self, method: _wire.Method, request: object, timeout: float | None) -> Any:
        if self._closed:
            raise UnavailableError("the client is closed")
        loop = asyncio.get_running_loop()
        deadline = loop.time() + (self._timeout if timeout is None else timeout)
        connection = self._connection(loop)
        if not self._batching or method not in connection.batchers:
            return await connection.send(method, request, deadline)
        try:
            return await connection.batchers[method].call(request, deadline)
        except TimeoutError:
            raise _wire.no_answer(self.socket, "DEADLINE_EXCEEDED") from None

    def _connection(self, loop: asyncio.AbstractEventLoop) -> "_Connection":
        """A channel belongs to one process and one loop."""
        owner = (os.getpid(), loop)
        if owner not in self._connections:
            for pid, its_loop in list(self._connections):
                if pid == owner[0] and its_loop.is_closed():
                    self._connections.pop((pid, its_loop), None)
            self._connections[owner] = _Connection(self.socket)
        return self._connections[owner]


class _Connection:
    def __init__(self, socket: str) -> None:
        self._socket = socket
        self._channel = grpc.aio.insecure_channel(grpc_target(socket), _wire.CHANNEL_OPTIONS)
        self._closed = False
        self.batchers = {
            method: Batcher(partial(self._send_all, method)) for method in _BATCH_FORMS
        }

    async def close(self) -> None:
        self._closed = True
        await self._channel.close()

    async def send(self, method: _wire.Method, request: object, deadline: float) -> Any:
        clock = asyncio.get_running_loop().time
        while not self._closed:
            try:
                return await method.on(self._channel)(
                    request, timeout=deadline - clock(), wait_for_ready=True
                )
            except grpc.RpcError as error:
                if not method.may_retry(error, deadline - clock()):
                    raise _wire.call_error(error, self._socket) from None
                await asyncio.sleep(_wire.RETRY_PAUSE)
            except asyncio.CancelledError:
                # grpcio reports a closed channel this way, though nobody cancelled the caller.
                task = asyncio.current_task()
                if task is None or task.cancelling() or not self._closed:
                    raise
        raise UnavailableError("the client is closed")

    async def _send_all(
        self, method: _wire.Method, requests: list[Any], deadline: float
    ) -> list[Any]:
        if len(requests) == 1:
            return [await self.send(method, requests[0], deadline)]
        batch_method, batch_request = _BATCH_FORMS[method]
        results = (
            await self.send(batch_method, batch_request(requests=requests), deadline)
        ).results
        if len(results) != len(requests):
            raise _wire.no_answer(self._socket, "the reply does not match the batch")
        return [
            result.response if result.HasField("response") else _wire.item_error(result.error)
            for result in results
        ]

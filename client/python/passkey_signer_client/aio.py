"""The asyncio client."""

import asyncio
import os
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, TypeVar

import grpc

from passkey_signer_client import _messages, _wire
from passkey_signer_client._aio_connection import Connection
from passkey_signer_client._attempts import Attempts
from passkey_signer_client.address import check_length, default_path_note, resolve_socket
from passkey_signer_client.errors import UnavailableError
from passkey_signer_client.results import IssuedChallenge, Status, VerifiedChallenge

_Self = TypeVar("_Self", bound="AsyncSignerClient")


class AsyncSignerClient:
    """`SignerClient` for asyncio. It connects on first use, so it can be made before the loop.

    Concurrent calls travel in batches, unless `batching` is False. Each is repeated by itself.
    """

    def __init__(
        self,
        socket: str | os.PathLike[str] | None = None,
        *,
        timeout: float = _wire.DEFAULT_TIMEOUT,
        batching: bool = True,
        retries: bool = True,
        interceptors: Iterable[grpc.aio.ClientInterceptor] = (),
    ) -> None:
        self.socket = resolve_socket(socket)
        check_length(self.socket)
        self._socket_note = default_path_note(socket)
        self._timeout = timeout
        self._batching = batching
        self._retries = retries
        self._interceptors = tuple(interceptors)
        self._connections: dict[tuple[int, asyncio.AbstractEventLoop], Connection] = {}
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
        request = _messages.issue_request(user_id, purpose, ttl)
        return _messages.issued(await self._call(_messages.ISSUE, request, timeout))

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
        request = _messages.verify_request(user_id, challenge, token, purpose)
        return _messages.verified(await self._call(_messages.VERIFY, request, timeout))

    async def get_status(self, *, timeout: float | None = None) -> Status:
        return _messages.status(
            await self._call(_messages.GET_STATUS, _messages.STATUS_REQUEST, timeout)
        )

    async def is_serving(self, *, timeout: float | None = None) -> bool:
        """False while the sidecar drains or has no key to sign with."""
        reply: bytes = await self._call(_wire.HEALTH, _wire.HEALTH_REQUEST, timeout)
        return reply.startswith(_wire.SERVING)

    async def close(self) -> None:
        self._closed = True
        if connection := self._connections.pop((os.getpid(), asyncio.get_running_loop()), None):
            await connection.close()

    async def __aenter__(self: _Self) -> _Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _call(self, method: _wire.Method, request: object, timeout: float | None) -> Any:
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
            connection = await self._connection()
            if attempts.seconds_left() <= 0:
                raise attempts.outage(connected=connection.connected())
            outcome = await connection.attempt(method, attempts.request, attempts.deadline)
            if not isinstance(outcome, _wire.Failure):
                return outcome
            if outcome is not _wire.CHANNEL_CLOSED or not self._closed:
                await asyncio.sleep(attempts.pause_after(outcome))
        raise UnavailableError("the client is closed")

    async def _connection(self) -> Connection:
        owner = (os.getpid(), asyncio.get_running_loop())
        if owner not in self._connections or self._connections[owner].is_closed():
            for pid, its_loop in list(self._connections):
                if pid == owner[0] and its_loop.is_closed():
                    self._connections.pop((pid, its_loop), None)
            self._connections[owner] = Connection(
                self.socket, self._interceptors, batching=self._batching
            )
            await self._connections[owner].start()
        return self._connections[owner]

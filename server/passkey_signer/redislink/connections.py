"""Connections that read no file and look up no name in the event loop or its executor.

redis-py does the first in the loop, and asyncio the second in threads that the exit waits for.
"""

import asyncio
import socket
import ssl
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from redis.asyncio import Connection, SSLConnection

from passkey_signer.redislink.credentials import Reread
from passkey_signer.threads import in_own_thread

_lookups: dict[str, Future[list[str]]] = {}
"""The latest for each name. One that hangs is shared, so that threads do not pile up."""


class TcpConnection(Connection):
    _address: str

    async def _connect(self) -> None:
        async with asyncio.timeout(self.socket_connect_timeout):
            *others, last = await _addresses(self.host)
        for self._address in others:
            with suppress(OSError):
                await super()._connect()  # type: ignore[no-untyped-call]
                return
        self._address = last
        await super()._connect()  # type: ignore[no-untyped-call]

    def _connection_arguments(self) -> Mapping[str, Any]:
        return {**super()._connection_arguments(), "host": self._address}


def tls_connection(context: Reread[ssl.SSLContext]) -> type[Connection]:
    class TlsConnection(TcpConnection, SSLConnection):
        async def _connect(self) -> None:
            self.ssl_context.context = await context.latest()
            await super()._connect()

        def _connection_arguments(self) -> Mapping[str, Any]:
            return {**super()._connection_arguments(), "server_hostname": self.host}

    return TlsConnection


async def _addresses(host: str) -> list[str]:
    def look_up() -> list[str]:
        return [str(info[4][0]) for info in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]

    lookup = _lookups.get(host)
    if lookup is None or lookup.done():
        lookup = _lookups[host] = in_own_thread(look_up)
    return await asyncio.wrap_future(lookup)

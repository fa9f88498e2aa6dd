"""TLS connections that use the latest certificates, and read no file in the event loop."""

import ssl
from typing import Any

from redis.asyncio import Connection, SSLConnection

from passkey_signer.redislink.credentials import ReloadingFile


def tls_connection(context: ReloadingFile[ssl.SSLContext]) -> type[Connection]:
    class TlsConnection(SSLConnection):
        async def connect_check_health(self, *args: Any, **kwargs: Any) -> None:
            """Every way to connect goes through this method."""
            if not self.is_connected:
                self.ssl_context.context = await context.latest()
            await super().connect_check_health(*args, **kwargs)

    return TlsConnection

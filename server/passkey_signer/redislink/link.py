"""A connection to Redis in any topology, which starts afresh after every failure."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from redis.asyncio import Connection, ConnectionPool, Redis, RedisCluster
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from passkey_signer.redislink import connections, credentials
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.redislink.failures import FAILURES, explain
from passkey_signer.redislink.sentinels import Sentinels

__all__ = ["FAILURES", "Client", "Link", "explain"]

Client = Redis | RedisCluster


class Link:
    def __init__(self, options: RedisOptions, *, timeout_seconds: float) -> None:
        self._address = address = options.address
        self._files: list[credentials.ReloadingFile[Any]] = []
        self._connection: type[Connection] = Connection
        if address.tls:
            self._files.append(context := credentials.tls_context(options))
            self._connection = connections.tls_connection(context)
        common: dict[str, Any] = {
            "socket_timeout": timeout_seconds,
            "socket_connect_timeout": timeout_seconds,
            "retry": Retry(NoBackoff(), 0),  # The caller retries; it knows what is safe.
            # No HELLO and no CLIENT SETINFO: a proxy hangs up on commands that it does not know.
            "protocol": 2,
            "driver_info": None,
        }
        self._settings = common | self._login(address.username, options.password_file, "Redis")
        if address.password is not None:
            self._settings["password"] = address.password
        self._sentinels: Sentinels | None = None
        if address.master_name is not None:
            login = self._login(options.sentinel_user, options.sentinel_password_file, "Sentinel")
            self._sentinels = Sentinels(
                [self._node(host, port, **common, **login) for host, port in address.hosts],
                address.master_name,
                timeout_seconds=timeout_seconds,
            )
        self._client: Client | None = None
        self._stale = False

    @asynccontextmanager
    async def client(self) -> AsyncIterator[Client]:
        """One user at a time. A new connection asks again which node is the master."""
        if self._stale or (self._sentinels and self._sentinels.due()):
            await self.close()
        try:
            # The Sentinels may name another node. Any other client reconnects by itself.
            if self._client is None or (self._stale and self._sentinels):
                self._client = await self._make_client()
            self._stale = False
            yield self._client
        except BaseException:  # Cancellation too: an unread reply must not reach the next user.
            self._stale = True
            raise

    def reconnect_next_time(self) -> None:
        self._stale = True

    def replicas_to_confirm(self) -> int:
        """How many must confirm a write to show that the node is still the master.

        Silent Sentinels may be alive beyond a network split, and have promoted any replica.
        """
        sentinels = self._sentinels
        if sentinels and sentinels.silence and sentinels.master:
            return sentinels.master.replicas
        return 0

    async def warnings(self) -> list[str]:
        warnings = [warning for file in self._files for warning in await file.warnings()]
        if self._sentinels and self._sentinels.silence and self._sentinels.master:
            warnings.append(
                f"no Redis Sentinel answers ({self._sentinels.silence}); the last known master "
                "serves for as long as all its replicas confirm"
            )
        return warnings

    async def close(self) -> None:
        self._stale = True
        if self._client is not None:
            with suppress(*FAILURES):
                await self._client.aclose()
        if self._sentinels is not None:
            await self._sentinels.close()

    async def _make_client(self) -> Client:
        address = self._address
        if address.topology == "cluster":
            return self._cluster()
        settings: dict[str, Any] = self._settings | {"db": address.database}
        if address.socket_path is not None:
            return Redis(unix_socket_path=address.socket_path, **settings)
        if self._sentinels is not None:
            master = await self._sentinels.find_master()
            return self._node(master.host, master.port, **settings)
        return self._node(*address.hosts[0], **settings)

    def _node(self, host: str, port: int, **settings: Any) -> Redis:
        pool = ConnectionPool(connection_class=self._connection, host=host, port=port, **settings)
        return Redis.from_pool(pool)

    def _cluster(self) -> RedisCluster:
        cluster = RedisCluster(
            startup_nodes=[ClusterNode(host, port) for host, port in self._address.hosts],
            dynamic_startup_nodes=False,  # The URL may be all that is left when every node moves.
            ssl=self._address.tls,
            **self._settings,
        )
        # The constructor takes no connection class.
        cluster.connection_kwargs["connection_class"] = self._connection
        for node in cluster.startup_nodes:
            node.connection_class = self._connection
        return cluster

    def _login(self, username: str | None, file: Path | None, whose: str) -> dict[str, Any]:
        if file is None:
            return {"username": username}
        provider = credentials.PasswordFile(username, file, what=f"the {whose} password file")
        self._files.append(provider.password)
        return {"credential_provider": provider}

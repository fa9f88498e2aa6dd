"""A connection to Redis in any topology, which is replaced after a failure and at intervals."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from redis import exceptions
from redis.asyncio import Connection, ConnectionPool, Redis, RedisCluster
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from passkey_signer.redislink import connections, credentials
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.redislink.failures import FAILURES, cause_of, explain
from passkey_signer.redislink.sentinels import Master, Sentinels
from passkey_signer.times import SECOND

__all__ = ["FAILURES", "Client", "Link", "explain"]

Client = Redis | RedisCluster


class Link:
    def __init__(
        self,
        options: RedisOptions,
        *,
        timeout_seconds: float,
        ask_sentinels_every: int = 5 * SECOND,
    ) -> None:
        self._generation = options.generation
        self._probe_key = options.prefix + "probe"
        self._address = address = options.address
        self._files: list[credentials.ReloadingFile[Any]] = []
        self._connection: type[Connection] = Connection
        if address.tls:
            self._files.append(context := credentials.tls_context(options))
            self._connection = connections.tls_connection(context, address)
        common: dict[str, Any] = {
            "socket_timeout": timeout_seconds,
            "socket_connect_timeout": timeout_seconds,
            "retry": Retry(NoBackoff(), 0),  # Only the caller knows what is safe to repeat.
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
                ask_every=ask_sentinels_every,
            )
        self._client: Client | None = None
        self._client_generation = -1
        """The generation in which the connection was last replaced, or in which that was tried."""
        self._must_close = False
        self._why_not_replaced: str | None = None

    @asynccontextmanager
    async def client(self) -> AsyncIterator[Client]:
        """Only one task may use the client at a time."""
        try:
            client = await self._current_client()
            if isinstance(client, RedisCluster):
                await (
                    client.initialize()
                )  # Reads which node holds which keys, unless that is known.
            yield client
        except BaseException:  # Cancellation too: an unread reply must not reach the next user.
            self.reconnect()
            raise

    def reconnect(self) -> None:
        """Never use this connection again, and make the other links replace theirs."""
        self._must_close = True
        self._generation.end()

    def master(self) -> Master | None:
        """What the Sentinels last said, if there are any."""
        return self._sentinels.master if self._sentinels else None

    def connection_warnings(self) -> list[str]:
        warnings = []
        if self._sentinels and self._sentinels.silence and self._sentinels.master:
            warnings.append(
                f"no Redis Sentinel answers ({self._sentinels.silence}); the last known master "
                "serves for as long as all its replicas confirm"
            )
        if self._why_not_replaced:
            warnings.append(
                f"a new connection to Redis fails (Redis {self._why_not_replaced}). The old "
                "connection stays in use, so this sidecar will not notice if Redis moves to "
                "another node"
            )
        return warnings

    async def warnings(self) -> list[str]:
        about_files = [warning for file in self._files for warning in await file.warnings()]
        return [*about_files, *self.connection_warnings()]

    async def close(self) -> None:
        await self._disconnect()
        if self._sentinels is not None:
            await self._sentinels.close()

    async def _current_client(self) -> Client:
        must_close, self._must_close = self._must_close, False
        if must_close:
            await self.close()
        outdated = self._client_generation != self._generation.current()
        if self._sentinels and (outdated or self._sentinels.due()):
            before, master = self._sentinels.master, await self._sentinels.find_master()
            if before and before.address != master.address:
                await self._disconnect()
                self._generation.end()
        if self._client is None or outdated:
            self._client_generation, self._why_not_replaced = self._generation.current(), None
            if self._client is None:
                self._client = self._new_client()
            elif not must_close:
                self._client = await self._replace(self._client)
        return self._client

    async def _replace(self, old: Client) -> Client:
        """The old client if a new one does not work: a DNS outage must stop no login."""
        new = unused = self._new_client()
        try:
            with suppress(exceptions.NoPermissionError):  # A refusal shows that Redis answers.
                await new.get(self._probe_key)
            unused = old
        except FAILURES as error:
            self._why_not_replaced = cause_of(error, "GET")
        finally:
            await _close(unused)
        return new if unused is old else old

    async def _disconnect(self) -> None:
        if self._client is not None:
            await _close(self._client)
        # A cluster's client is kept: it knows where the nodes were, and reconnects by itself.
        if self._address.topology != "cluster":
            self._client = None

    def _new_client(self) -> Client:
        address = self._address
        if address.topology == "cluster":
            return self._cluster()
        settings: dict[str, Any] = self._settings | {"db": address.database}
        if address.socket_path is not None:
            return Redis(unix_socket_path=address.socket_path, **settings)
        master = self.master()
        return self._node(*(master.address if master else address.hosts[0]), **settings)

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


async def _close(client: Client) -> None:
    with suppress(*FAILURES):
        await client.aclose()

"""A connection to Redis in any topology, which starts afresh after every failure."""

import re
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from redis import exceptions
from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import MasterNotFoundError
from redis.backoff import NoBackoff
from redis.credentials import CredentialProvider

from passkey_signer.errors import OperatorError, StoreError, os_cause
from passkey_signer.files import read_secret
from passkey_signer.redislink.address import RedisOptions

Client = Redis | RedisCluster

FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)

# Redis' own words are not passed on: some of its errors repeat the command, AUTH included.
_CAUSES: list[tuple[type[Exception], str]] = [
    (exceptions.AuthenticationError, "refused the login; check --redis-password-file and the user"),
    (
        exceptions.NoPermissionError,
        "denied a command; allow SET, GET, GETEX and WAIT on the prefix",
    ),
    (exceptions.OutOfMemoryError, "is out of memory; raise its maxmemory"),
    (exceptions.ReadOnlyError, "is a read-only replica; point --replay-store at the master"),
    (exceptions.BusyLoadingError, "is still loading its data"),
    (exceptions.TimeoutError, "gave no answer in time (--store-timeout)"),
    (exceptions.ClusterDownError, "reports that the cluster is down"),
    (exceptions.AskError, "keeps the key on another node; a cluster needs redis+cluster://"),
    (MasterNotFoundError, "has no master of that name on any Sentinel that answers"),
    (exceptions.RedisClusterException, "has no cluster node that answers for every slot"),
]
_KNOWN_WORDS = re.compile(
    r"(?i:connection refused|connect call failed|certificate verify failed[\w :,-]*"
    r"|connection (closed|reset)|name or service not known|no such file or directory)"
    r"|MISCONF|NOREPLICAS|syntax error"
)


class Link:
    def __init__(self, options: RedisOptions, *, timeout_seconds: float) -> None:
        self._sentinel: Sentinel | None = None
        self._stale = False
        self._client = self._make_client(options, timeout_seconds)

    @asynccontextmanager
    async def client(self) -> AsyncIterator[Client]:
        """One user at a time. A new connection asks again which node is the master."""
        if self._stale:
            await self.close()
        self._stale = False
        try:
            yield self._client
        except BaseException:  # Cancellation too: an unread reply must not reach the next user.
            self._stale = True
            raise

    def reconnect_next_time(self) -> None:
        self._stale = True

    async def close(self) -> None:
        for connected in (self._client, self._sentinel):
            if connected is not None:
                with suppress(*FAILURES):
                    await connected.aclose()

    def _make_client(self, options: RedisOptions, timeout_seconds: float) -> Client:
        address = options.address
        common: dict[str, Any] = {
            "socket_timeout": timeout_seconds,
            "socket_connect_timeout": timeout_seconds,
            "retry": Retry(NoBackoff(), 0),  # The store retries; it knows what is safe.
            "protocol": 2,
            **(_tls(options) if address.tls else {}),
        }
        data = common | _login(address.username, address.password, options.password_file)
        if address.topology == "cluster":
            nodes = [ClusterNode(host, port) for host, port in address.hosts]
            return RedisCluster(startup_nodes=nodes, **data)
        data["db"] = address.database
        if address.master_name is not None:
            watchers = common | _login(None, None, options.sentinel_password_file)
            self._sentinel = Sentinel(address.hosts, sentinel_kwargs=watchers)
            master: Redis = self._sentinel.master_for(address.master_name, **data)
            return master
        if address.socket_path is not None:
            return Redis(unix_socket_path=address.socket_path, **data)
        [(host, port)] = address.hosts
        return Redis(host=host, port=port, **data)


def explain(error: Exception) -> StoreError:
    cause = next((text for kind, text in _CAUSES if isinstance(error, kind)), None)
    if cause is None:
        words = _KNOWN_WORDS.search(str(error))
        verb = (
            "refused a command" if isinstance(error, exceptions.ResponseError) else "is unreachable"
        )
        cause = f"{verb}: {words[0] if words else type(error).__name__}"
    return StoreError(f"Redis {cause}")


class _PasswordFile(CredentialProvider):
    """Read at each new connection, so the password can change without a restart."""

    def __init__(self, username: str | None, path: Path) -> None:
        self._username = username
        self._path = path
        self.get_credentials()  # An unreadable file is fatal at start-up.

    def get_credentials(self) -> tuple[str] | tuple[str, str]:
        try:
            password = read_secret(self._path, what="the Redis password file")
        except OperatorError as error:
            raise StoreError(str(error)) from None
        return (self._username, password) if self._username else (password,)

    async def get_credentials_async(self) -> tuple[str] | tuple[str, str]:
        return self.get_credentials()


def _login(username: str | None, password: str | None, file: Path | None) -> dict[str, Any]:
    if file is None:
        return {"username": username, "password": password}
    return {"credential_provider": _PasswordFile(username, file)}


def _tls(options: RedisOptions) -> dict[str, Any]:
    files = {
        "ssl_ca_certs": options.ca_file,
        "ssl_certfile": options.cert_file,
        "ssl_keyfile": options.key_file,
    }
    try:  # Loaded once here, so that a bad file is fatal at start-up.
        context = ssl.create_default_context(cafile=options.ca_file)
        if options.cert_file is not None:
            context.load_cert_chain(options.cert_file, options.key_file, password="")
    except OSError as error:
        raise StoreError(
            "cannot load --redis-ca-file, --redis-cert-file or --redis-key-file "
            f"(unencrypted PEM): {os_cause(error)}"
        ) from None
    paths = {name: str(path) for name, path in files.items() if path is not None}
    return {"ssl": True, "ssl_cert_reqs": "required", "ssl_check_hostname": True, **paths}

"""What the simulation replaces: Redis and the key service.

test_stand_ins.py runs one contract against this Redis and a real one.
"""

import hashlib
import secrets
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from unittest.mock import patch

from redis import exceptions

from passkey_signer.keys.seals.envelope import ServiceDownError, WrongSealError
from passkey_signer.keys.shared import table
from passkey_signer.keys.shared.table import MAX_ENTRIES
from passkey_signer.redislink.link import Link

_TOO_MANY = 2


@dataclass
class Node:
    hashes: dict = field(default_factory=dict)
    strings: dict = field(default_factory=dict)
    is_replica: bool = False

    def copy(self):
        hashes = {key: dict(entries) for key, entries in self.hashes.items()}
        return Node(hashes, dict(self.strings), self.is_replica)


class Redis:
    """An address, and the node that new connections reach. A URL's host names the caller."""

    def __init__(self, clock):
        self.clock = clock
        self.node = Node()
        self.connections = set()

    @contextmanager
    def in_place(self):
        with (
            patch.object(Link, "_node", lambda _, host, *__, **___: Connection(self, host)),
            patch.object(table, "asyncio", SimpleNamespace(Runner=_RunnerWithoutLoop)),
        ):
            yield self

    def copy(self):
        return self.node.copy()

    def load(self, copy):
        loaded = copy.copy()
        self.node.hashes, self.node.strings = loaded.hashes, loaded.strings

    def move(self, copy, *, left_behind):
        """A failover that closes every connection, except those of one caller."""
        self.node = copy.copy()
        for connection in [c for c in self.connections if c.caller != left_behind]:
            connection.close()


class _RunnerWithoutLoop:
    """This Redis answers at once, so a call to it needs no event loop, which is slow to enter."""

    def run(self, call):
        try:
            call.send(None)
        except StopIteration as end:
            return end.value
        raise AssertionError("the call waits for something, so it needs an event loop")

    def close(self):
        pass


class Connection:
    """The part of redis-py's client that the sidecar calls."""

    def __init__(self, redis, caller):
        self.caller = caller
        self._redis = redis
        self._node = None

    def close(self):
        self._node = None
        self._redis.connections.discard(self)

    async def aclose(self):
        self.close()

    async def execute_command(self, command, *arguments):
        self._node = self._node or self._redis.node
        self._redis.connections.add(self)
        return getattr(self, f"_{command.lower()}")(*arguments)

    async def info(self):
        return await self.execute_command("INFO")

    async def get(self, key):
        return await self.execute_command("GET", key)

    async def set(self, key, value, *, nx, px):
        assert nx
        return await self.execute_command("SET", key, value, "NX", "PXAT", self._redis.clock() + px)

    def pipeline(self, *, transaction):
        assert not transaction
        return _Pipeline(self)

    def _writable(self):
        if self._node.is_replica:
            raise exceptions.ReadOnlyError("You can't write against a read only replica.")
        return self._node

    def _info(self):
        return {
            "role": "slave" if self._node.is_replica else "master",
            "server_time_usec": self._redis.clock() * 1000,
            "maxmemory_policy": "noeviction",
        }

    def _get(self, key):
        value, drop_at = self._node.strings.get(key, (None, 0))
        if drop_at < self._redis.clock():
            self._node.strings.pop(key, None)
            return None
        return value

    def _set(self, key, value, nx, pxat, drop_at):
        assert (nx, pxat) == ("NX", "PXAT")
        strings = self._writable().strings
        if self._get(key) is None:
            strings[key] = value, drop_at

    def _eval(self, _script, _key_count, key, *entry):
        """The script that adds an entry has arguments, and the script that reads has none."""
        stored = self._node.hashes.get(key, {})
        if len(stored) + bool(entry) > MAX_ENTRIES:
            return _TOO_MANY
        return self._hsetnx(key, *entry) if entry else [x for pair in stored.items() for x in pair]

    def _hsetnx(self, key, name, entry):
        stored = self._writable().hashes.setdefault(key, {})
        is_new = name not in stored
        stored.setdefault(name, entry)
        return int(is_new)

    def _hset(self, key, name, entry):
        self._writable().hashes.setdefault(key, {})[name] = entry

    def _hdel(self, key, name):
        self._writable().hashes.get(key, {}).pop(name, None)


class _Pipeline:
    def __init__(self, connection):
        self._connection = connection
        self._commands = []

    def execute_command(self, *words):
        self._commands.append(words)

    async def execute(self):
        return [await self._connection.execute_command(*words) for words in self._commands]


class KeyService:
    """A key with versions, as in OpenBao's transit engine. It checks data, but hides nothing."""

    def __init__(self):
        self.latest = self.oldest = 1
        self.refused = set()


class ServiceSeal:
    """The key service as one caller sees it."""

    version = 2

    def __init__(self, service, caller):
        self._service = service
        self._caller = caller

    def encrypt(self, plaintext, context):
        self._log_in()
        body = b"%d:%s:%s" % (self._service.latest, secrets.token_hex(4).encode(), plaintext)
        return {"ciphertext": hashlib.sha256(context + body).digest() + body}

    def decrypt(self, parts, context):
        self._log_in()
        digest, body = parts["ciphertext"][:32], parts["ciphertext"][32:]
        if digest != hashlib.sha256(context + body).digest():
            raise WrongSealError
        version, _, plaintext = body.split(b":", 2)
        if int(version) < self._service.oldest:
            raise WrongSealError("its version of the key is retired")
        return plaintext

    def _log_in(self):
        if self._caller in self._service.refused:
            raise ServiceDownError("the key service refused the token")

"""The Redis hash that holds the sealed editions. Whoever can write to Redis chooses its content."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

from redis import exceptions

from passkey_signer.errors import StoreError
from passkey_signer.redislink import info
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.redislink.link import FAILURES, Link, explain

MAX_ENTRIES = 256
MAX_ENTRY_BYTES = 64 * 1024

_MAX_NAME_BYTES = 64
_TIMEOUT_SECONDS = 1.0
_WRONG_TYPE, _TOO_MANY = 1, 2

# A script, because no plain command bounds its reply, and one huge entry would take every sidecar's
# memory. The script replaces such an entry with a marker, so that Redis copies it only once.
_READ = f"""
local all = redis.pcall('HGETALL', KEYS[1])
if all.err then return string.find(all.err, 'WRONGTYPE') and {_WRONG_TYPE} or all end
if #all > 2 * {MAX_ENTRIES} then return {_TOO_MANY} end
for i = 1, #all, 2 do
  if #all[i] > {_MAX_NAME_BYTES} or #all[i + 1] > {MAX_ENTRY_BYTES} then
    redis.pcall('HDEL', KEYS[1], all[i])
    all[i], all[i + 1] = 'oversized', ''
    redis.pcall('HSETNX', KEYS[1], all[i], '')
  end
end
return all
"""
# In one step, so that no writers together can make the hash too large to read.
_ADD = f"""
if #redis.call('HGETALL', KEYS[1]) >= 2 * {MAX_ENTRIES} then return {_TOO_MANY} end
return redis.call('HSETNX', KEYS[1], ARGV[1], ARGV[2])
"""


class Table:
    """Blocks, on an event loop of its own. One thread uses it and closes it."""

    def __init__(self, options: RedisOptions) -> None:
        self.name = f"{options.prefix}keys"
        self._link = Link(options, timeout_seconds=_TIMEOUT_SECONDS)
        self._runner = asyncio.Runner()

    def read(self) -> dict[bytes, bytes]:
        reply = self._command("EVAL", _READ, 1, self.name)
        if isinstance(reply, int):
            raise self._unusable(
                "is not a hash" if reply == _WRONG_TYPE else f"has over {MAX_ENTRIES} entries"
            )
        return dict(zip(reply[::2], reply[1::2], strict=True))

    def node(self) -> info.Node:
        """What the node that holds the hash says about itself."""
        try:
            nodes: list[info.Node] = self._run(lambda client: info.read(client, self.name))
        except exceptions.ConnectionError:
            return info.Node()  # A proxy hangs up on INFO.
        except FAILURES as error:
            raise _out_of_reach(error, "INFO") from None
        return nodes[0]

    def add(self, name: bytes, entry: bytes) -> bool:
        """False if the name is taken."""
        if (reply := self._command("EVAL", _ADD, 1, self.name, name, entry)) == _TOO_MANY:
            raise self._unusable(f"is full, with {MAX_ENTRIES} entries")
        return bool(reply)

    def replace(self, name: bytes, entry: bytes) -> None:
        self._command("HSET", self.name, name, entry)

    def remove(self, name: bytes) -> None:
        self._command("HDEL", self.name, name)

    def reconnect(self) -> None:
        self._link.reconnect()

    def warnings(self) -> list[str]:
        return self._link.connection_warnings()

    def close(self) -> None:
        self._runner.run(self._link.close())
        self._runner.close()

    def _unusable(self, problem: str) -> StoreError:
        return StoreError(
            f"the Redis key {self.name} {problem}; find out who wrote to it, then DEL it, "
            "and running sidecars will restore it"
        )

    def _command(self, command: str, *arguments: object) -> Any:
        try:
            return self._run(lambda client: client.execute_command(command, *arguments))
        except FAILURES as error:
            raise _out_of_reach(error, command) from None

    def _run(self, call: Callable[[Any], Awaitable[Any]]) -> Any:
        async def send() -> Any:
            async with self._link.client() as client:
                return await call(client)

        try:
            return self._runner.run(send())
        except FAILURES:  # An idle connection may have died unnoticed, so try a new connection.
            return self._runner.run(send())


def _out_of_reach(error: Exception, command: str) -> StoreError:
    return StoreError(f"the shared keys are out of reach: {explain(error, command)}")

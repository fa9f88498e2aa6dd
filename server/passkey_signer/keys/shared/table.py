"""The Redis hash that holds the sealed editions. Whoever can write to Redis chooses its content."""

import asyncio
from typing import Any

from redis.asyncio import RedisCluster

from passkey_signer.errors import StoreError
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.redislink.link import FAILURES, Link, explain

MAX_ENTRY_BYTES = 64 * 1024

_MAX_ENTRIES = 256
_MAX_NAME_BYTES = 64
_TIMEOUT_SECONDS = 1.0
_WRONG_TYPE, _TOO_MANY = 1, 2

# A script, because no plain command bounds its reply, and one huge entry would take every sidecar's
# memory. Such an entry is cut down to a marker, or each poll would make Redis copy it again.
_READ = f"""
local all = redis.pcall('HGETALL', KEYS[1])
if all.err then return string.find(all.err, 'WRONGTYPE') and {_WRONG_TYPE} or all end
if #all > 2 * {_MAX_ENTRIES} then return {_TOO_MANY} end
for i = 1, #all, 2 do
  if #all[i] > {_MAX_NAME_BYTES} or #all[i + 1] > {MAX_ENTRY_BYTES} then
    redis.pcall('HDEL', KEYS[1], all[i])
    all[i], all[i + 1] = 'oversized', ''
    redis.pcall('HSETNX', KEYS[1], all[i], '')
  end
end
return all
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
            problem = "is no hash" if reply == _WRONG_TYPE else f"has over {_MAX_ENTRIES} entries"
            raise StoreError(
                f"the Redis key {self.name} {problem}; find out who wrote to it, then DEL it, "
                "and running sidecars will restore it"
            )
        return dict(zip(reply[::2], reply[1::2], strict=True))

    def add(self, name: bytes, entry: bytes) -> bool:
        """False if the name is taken."""
        return bool(self._command("HSETNX", self.name, name, entry))

    def replace(self, name: bytes, entry: bytes) -> None:
        self._command("HSET", self.name, name, entry)

    def remove(self, name: bytes) -> None:
        self._command("HDEL", self.name, name)

    def close(self) -> None:
        self._runner.run(self._link.close())
        self._runner.close()

    def _command(self, *words: object) -> Any:
        try:
            try:
                return self._runner.run(self._send(words))
            except FAILURES:  # Nothing watches an idle connection, so it may have been long dead.
                return self._runner.run(self._send(words))
        except FAILURES as error:
            raise StoreError(f"the shared keys are out of reach: {explain(error)}") from None

    async def _send(self, words: tuple[object, ...]) -> Any:
        async with self._link.client() as client:
            if isinstance(client, RedisCluster):
                await client.initialize()
            connected: Any = client
            return await connected.execute_command(*words)

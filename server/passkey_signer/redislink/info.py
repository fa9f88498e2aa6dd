"""What a Redis node says about itself in its reply to INFO."""

from dataclasses import dataclass
from typing import Any

from redis import exceptions
from redis.asyncio import Redis, RedisCluster

from passkey_signer.times import LAST_INSTANT


@dataclass(frozen=True)
class Node:
    """The defaults stand for a node whose INFO cannot be read."""

    time: int | None = None
    is_replica: bool = False
    eviction_policy: str | None = None
    memory_share: float = 0
    """How much of its `maxmemory` the node uses. 0 if it has no limit."""


async def read(client: Redis | RedisCluster, key: str | None = None) -> list[Node]:
    """Every master, or only the master that holds `key`.

    A proxy hangs up on INFO. That raises `ConnectionError`, so that the link reconnects.
    """
    try:
        if not isinstance(client, RedisCluster):
            return [_node(await client.info())]
        masters = client.get_primaries() if key is None else [client.get_node_from_key(key)]
        return [_node(await client.info(target_nodes=master)) for master in masters]
    except exceptions.ResponseError:
        return [Node()]  # An ACL may deny INFO, and the connection is still good.


def _node(info: dict[str, Any]) -> Node:
    microseconds = info.get("server_time_usec")
    time = microseconds // 1000 if isinstance(microseconds, int) and microseconds > 0 else None
    used, limit = info.get("used_memory"), info.get("maxmemory")
    return Node(
        time=time and min(time, LAST_INSTANT),
        is_replica=info.get("role") == "slave",
        eviction_policy=info.get("maxmemory_policy"),
        memory_share=used / limit if limit and type(used) is type(limit) is int else 0,
    )

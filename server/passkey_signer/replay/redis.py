"""The replay store of a fleet: Redis or Valkey."""

import asyncio
import os
import random
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from redis import exceptions
from redis.asyncio import RedisCluster

from passkey_signer.errors import StoreError
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.redislink.link import FAILURES, Client, Link, explain, time_in
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import MINUTE, SECOND, format_duration

_MARK_BYTES = 16
_FIRST_PAUSE_SECONDS = 0.02
_LONGEST_PAUSE_SECONDS = 0.2
# What an old master accepts after a planned failover is lost, so this bounds the loss.
_TRUST_SENTINELS = SECOND

_Write = tuple[str, bytes, int]
"""The key, this claim's mark, and when Redis may drop it."""


class RedisStore:
    """Each claim writes a random mark with SET NX, then reads the key back.

    Its own mark is a first use, even on a retry after a lost reply. Another mark is a repeat.
    No mark means that Redis' clock is past the time to drop it, so an earlier use would be gone.
    A mark is 16 random bytes and then the retry key, if any. Every release compares it whole.
    """

    name = "redis"
    scope = "shared"

    def __init__(self, options: RedisOptions, *, skew: int, timeout: int) -> None:
        self._options = options
        self._skew = skew
        self._timeout = timeout
        self._failed_last = False
        self._attempt_time = timeout // 2  # So that a silent attempt leaves time for another.
        self._lead = 0
        self._claims = Link(
            options, timeout_seconds=self._attempt_time / SECOND, trust_sentinels=_TRUST_SENTINELS
        )
        self._upkeep = Link(options, timeout_seconds=timeout / SECOND)

    async def claim(self, records: Sequence[Record]) -> list[Use]:
        writes = [
            (self._options.prefix + digest.hex(), os.urandom(_MARK_BYTES) + key, end + self._skew)
            for digest, end, key in records
        ]
        found = await self._write_with_retries(writes)
        return [
            _use(record, ours, mark)
            for record, (_, ours, _), mark in zip(records, writes, found, strict=True)
        ]

    def clock_lead(self, ttl: int) -> int:
        # Only for a token that would be EXPIRED at once, because older releases ignore the lead.
        return self._lead if self._lead > ttl + self._skew else 0

    async def maintain(self, now: int) -> list[str]:
        try:
            warnings = await self._compare_skews()
            reports = await self._reports()
        except FAILURES as error:
            causes = [str(explain(error)), *await self._upkeep.warnings()]
            raise StoreError("; also, ".join(causes)) from None
        if any(report.get("role") == "slave" for report in reports):
            self._upkeep.reconnect()
        self._lead = max(time_in(report) or now for report in reports) - now
        warnings += sorted({text for report in reports for text in self._warnings(report, now)})
        return [*await self._upkeep.warnings(), *warnings]

    async def close(self) -> None:
        await self._claims.close()
        await self._upkeep.close()

    async def _compare_skews(self) -> list[str]:
        key, ours = self._options.prefix + "clock-skew", b"%d" % self._skew
        async with self._upkeep.client() as client:
            if (theirs := await client.get(key)) is None:
                await client.set(key, ours, nx=True, px=MINUTE)
        if theirs in (None, ours):
            return []
        return [
            "another sidecar on this Redis has a different --clock-skew, so a host whose clock is "
            "behind could accept a used token; give every sidecar the same value"
        ]

    async def _reports(self) -> list[dict[str, Any]]:
        # An ACL may deny INFO, and a proxy hangs up on it. Neither is an outage.
        with suppress(exceptions.ConnectionError):
            async with self._upkeep.client() as client:
                with suppress(exceptions.ResponseError):
                    return await _info_of_masters(client)
        return [{}]

    async def _write_with_retries(self, writes: list[_Write]) -> list[bytes | None]:
        failure: Exception = TimeoutError()
        pause = 0.0
        with suppress(TimeoutError):
            async with asyncio.timeout(self._timeout / SECOND) as limit:
                while True:
                    try:
                        return await self._attempt(writes)
                    except (*FAILURES, StoreError) as error:
                        failure = error
                    if limit.expired():  # redis-py can swallow the cancellation.
                        break
                    await asyncio.sleep(random.uniform(pause / 2, pause))  # noqa: S311
                    pause = min(2 * pause or _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS)
        raise explain(failure, "SET") from None

    async def _attempt(self, writes: list[_Write]) -> list[bytes | None]:
        in_doubt, self._failed_last = self._failed_last, True
        async with self._claims.client() as client:
            if in_doubt:  # Or a stalled Redis would wake to one copy of the writes per attempt.
                await client.get(writes[0][0])
            marks = await self._write(client, writes)
        self._failed_last = False
        return marks

    async def _write(self, client: Client, writes: list[_Write]) -> list[bytes | None]:
        replicas, why = self._options.wait_replicas, "--redis-wait-replicas"
        if (master := self._claims.master()) and master.doubt and master.replicas > replicas:
            # A replica that has been promoted no longer confirms, so this finds an old master.
            replicas, why = master.replicas, f"all must while {master.doubt}"
        if isinstance(client, RedisCluster):
            await client.initialize()
        pipeline: Any = client.pipeline(transaction=False)
        for key, mark, drop_at in writes:
            pipeline.execute_command("SET", key, mark, "NX", "PXAT", drop_at)
            if replicas:
                # WAIT covers only this connection's writes, and on a retry SET NX writes nothing.
                pipeline.execute_command("GETEX", key, "PXAT", drop_at)
            else:
                pipeline.execute_command("GET", key)
        run_options = self._queue_waits(client, pipeline, writes, replicas) if replicas else {}
        replies = await pipeline.execute(**run_options)
        if any(confirmed < replicas for confirmed in replies[2 * len(writes) :]):
            raise StoreError(f"fewer than {replicas} Redis replicas confirmed in time ({why})")
        marks: list[bytes | None] = replies[1 : 2 * len(writes) : 2]
        return marks

    def _queue_waits(
        self, client: Client, pipeline: Any, writes: list[_Write], replicas: int
    ) -> dict[str, bool]:
        # Well within the attempt, since Redis ends a WAIT up to 100 ms late.
        wait = ("WAIT", replicas, max(1, self._attempt_time * 3 // 5))
        if not isinstance(client, RedisCluster):
            pipeline.execute_command(*wait)
            return {}
        for node in {client.get_node_from_key(key) for key, _, _ in writes}:
            pipeline.execute_command(*wait, target_nodes=node)
        return {"allow_redirections": False}  # A redirected write would escape its node's WAIT.

    def _warnings(self, report: dict[str, Any], now: int) -> list[str]:
        warnings = []
        policy = report.get("maxmemory_policy")
        if policy is None:
            warnings.append(
                "Redis' eviction policy cannot be read (INFO); unless maxmemory-policy is "
                "noeviction, Redis can drop records and let tokens be replayed"
            )
        elif policy != "noeviction":
            warnings.append(
                f"Redis' eviction policy is {policy}, which can drop records and let tokens be "
                "replayed; set maxmemory-policy to noeviction"
            )
        if abs((time_in(report) or now) - now) > max(self._skew, 10 * SECOND):
            warnings.append(
                "the clocks of Redis and this host differ by more than --clock-skew "
                f"({format_duration(self._skew)}); synchronise them"
            )
        return warnings


def _use(record: Record, ours: bytes, found: bytes | None) -> Use:
    if found is None:
        return Use.FORGOTTEN
    return Use.FIRST if found == ours else record.repeat_of(found[_MARK_BYTES:])


async def _info_of_masters(client: Client) -> list[dict[str, Any]]:
    if not isinstance(client, RedisCluster):
        return [await client.info()]
    await client.initialize()
    return [await client.info(target_nodes=node) for node in client.get_primaries()]

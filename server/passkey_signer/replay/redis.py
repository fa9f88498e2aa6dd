"""The replay store of a fleet: Redis or Valkey."""

import asyncio
import os
import random
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from redis import exceptions
from redis.asyncio import RedisCluster

from passkey_signer import files
from passkey_signer.errors import StoreError, StoreTimeoutError
from passkey_signer.redislink import info
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.redislink.clock import RedisClock
from passkey_signer.redislink.link import FAILURES, Client, Link, explain
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import MINUTE, SECOND, format_duration

_MARK_BYTES = 16
_FIRST_PAUSE_SECONDS = 0.02
_LONGEST_PAUSE_SECONDS = 0.2
# The Sentinels are asked this often, because records that an old master accepts are lost.
_ASK_SENTINELS_EVERY = SECOND
_MEASURING_ERROR = SECOND  # A busy host reads Redis' time this much too late.
_SMALLEST_CLOCK_WARNING = 10 * SECOND
_NEARLY_FULL = 0.8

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
        self._clock_tolerance = max(skew, _SMALLEST_CLOCK_WARNING)
        self._clock = RedisClock()
        self._clock_is_fresh = False
        """Whether the latest INFO told Redis' time."""
        self._clock_probe_key = f"{options.prefix}clock-probe-{os.urandom(8).hex()}"
        self._claims = Link(
            options,
            timeout_seconds=self._attempt_time / SECOND,
            ask_sentinels_every=_ASK_SENTINELS_EVERY,
        )
        self._upkeep = Link(options, timeout_seconds=timeout / SECOND)
        files.log_if_mounted_alone(options.password_file, options.sentinel_password_file)
        files.log_if_mounted_alone(options.ca_file, options.cert_file, options.key_file)

    async def claim(self, records: Sequence[Record]) -> dict[Record, Use]:
        writes = [
            (
                self._options.prefix + record.digest.hex(),
                os.urandom(_MARK_BYTES) + record.retry_key,
                record.expires_at + self._skew,
            )
            for record in records
        ]
        found = await self._write_with_retries(writes)
        # Only a record's own random mark is a first use, so a misplaced reply cannot be one.
        return {
            record: _use(record, ours, mark)
            for record, (_, ours, _), mark in zip(records, writes, found, strict=True)
        }

    def clock_lead(self, now: int) -> int:
        # Redis keeps a record for the skew after its token's expiry, which covers a smaller lead.
        lead = (self._clock.now() or now) - now
        return lead if lead > max(self._skew, _MEASURING_ERROR) else 0

    async def maintain(self, now: int) -> list[str]:
        try:
            warnings = await self._compare_skews()
            nodes = await self._masters()
        except FAILURES as error:
            explained = _explain(error)
            causes = [str(explained), *await self._upkeep.warnings()]
            raise type(explained)("; also, ".join(causes)) from None
        if any(node.is_replica for node in nodes):
            self._upkeep.reconnect()
        self._clock_is_fresh = self._clock.record(nodes)
        times = [node.time or self._clock.now() or now for node in nodes]
        if any(abs(time - now) > self._clock_tolerance for time in times):
            warnings.append(
                "the clocks of Redis and this host differ by more than --clock-skew "
                f"({format_duration(self._skew)}); synchronise them"
            )
        if any(node.memory_share >= _NEARLY_FULL for node in nodes):
            warnings.append(
                f"Redis uses {_NEARLY_FULL:.0%} or more of its maxmemory. A full Redis fails every "
                "login or evicts records; raise maxmemory, or move other data to another Redis"
            )
        policies = {node.eviction_policy for node in nodes} - {"noeviction"}
        warnings += sorted(map(_eviction_warning, policies))
        return [*await self._upkeep.warnings(), *warnings]

    async def why_new_tokens_expire_early(self, now: int, max_ttl: int) -> str | None:
        if self._clock_is_fresh:
            return None  # New tokens carry the lead.
        drop_at = now + self.clock_lead(now) + self._clock_tolerance
        try:
            async with self._upkeep.client() as client:
                # Redis drops the key at once if its clock is past that time.
                await client.set(self._clock_probe_key, b"", pxat=drop_at)
                if await client.get(self._clock_probe_key) is not None:
                    return None
        except FAILURES as error:
            raise _explain(error, "SET") from None
        return (
            "new tokens are EXPIRED early or at once, because Redis' clock is ahead of this host's "
            f"by more than --clock-skew ({format_duration(self._skew)}). Correct the wrong clock, "
            "or allow INFO in Redis' ACL, so that the sidecar can make up for the difference"
        )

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

    async def _masters(self) -> list[info.Node]:
        with suppress(exceptions.ConnectionError):  # A proxy hangs up on INFO.
            async with self._upkeep.client() as client:
                return await info.read(client)
        return [info.Node()]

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
        raise _explain(failure, "SET") from None

    async def _attempt(self, writes: list[_Write]) -> list[bytes | None]:
        after_failure, self._failed_last = self._failed_last, True
        async with self._claims.client() as client:
            if after_failure:  # Read first, so that writes do not pile up in a stalled Redis.
                await client.get(writes[0][0])
            marks = await self._write(client, writes)
        self._failed_last = False
        return marks

    async def _write(self, client: Client, writes: list[_Write]) -> list[bytes | None]:
        replicas, why = self._options.wait_replicas, "--redis-wait-replicas"
        if (master := self._claims.master()) and master.doubt and master.replicas > replicas:
            # A replica that has been promoted no longer confirms, so this finds an old master.
            replicas, why = master.replicas, f"all must while {master.doubt}"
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


def _use(record: Record, ours: bytes, found: bytes | None) -> Use:
    if found is None:
        return Use.FORGOTTEN
    return Use.FIRST if found == ours else record.repeat_of(found[_MARK_BYTES:])


def _explain(error: Exception, command: str | None = None) -> StoreError:
    explained = explain(error, command)
    timed_out = isinstance(error, TimeoutError | exceptions.TimeoutError)
    return StoreTimeoutError(f"{explained} (--store-timeout)") if timed_out else explained


def _eviction_warning(policy: str | None) -> str:
    found = "cannot be read (INFO)" if policy is None else f"is {policy}"
    return (
        f"Redis' eviction policy {found}. With any policy but noeviction, a Redis that is short of "
        "memory drops records, and their tokens can be replayed. Set maxmemory-policy to "
        "noeviction. If your service does not allow that, give Redis no other data, keep it well "
        "below its memory limit, and alert on evicted keys"
    )

"""What every replay store promises."""

import asyncio
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.replay.redis import RedisStore
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import HOUR, MINUTE, system_clock
from tests.support.records import uses
from tests.support.redis_servers import RedisServers

LIMITS = {"skew": 5 * MINUTE, "timeout": 20_000}


def _redis_options(kind, servers, folder):
    if kind == "redis":
        return RedisOptions(address=parse_url(f"{servers.single().url}/3"))
    if kind == "unix":
        servers.single(f"unixsocket {folder}/redis.sock")
        return RedisOptions(address=parse_url(f"unix://{folder}/redis.sock?db=1"))
    waits = int(kind.endswith("waiting"))
    url = servers.sentinel()[0] if "sentinel" in kind else servers.cluster(replicas=waits)[0]
    return RedisOptions(address=parse_url(url), wait_replicas=waits)


@pytest.fixture(
    scope="module",
    params=[
        "sqlite",
        "redis",
        "unix",
        "sentinel",
        "sentinel-waiting",
        "cluster",
        "cluster-waiting",
    ],
)
def open_store(request):
    with tempfile.TemporaryDirectory(dir="/tmp") as name, RedisServers(Path(name)) as servers:
        if request.param == "sqlite":
            yield lambda: SqliteStore(Path(name) / "replay.db", **LIMITS)
        else:
            options = _redis_options(request.param, servers, name)
            yield lambda: RedisStore(options, **LIMITS)


@pytest.fixture
def session(open_store):
    """Opens the store, runs one coroutine on it, and closes it."""

    async def session(work):
        store = open_store()
        try:
            return await work(store)
        finally:
            await store.close()

    return session


@pytest.fixture
def claim(session):
    return lambda *records: asyncio.run(session(lambda store: uses(store, records)))


def fresh(life=MINUTE):
    return Record(os.urandom(16), system_clock() + life)


def test_a_record_is_first_once_even_after_reopening(claim):
    used, other = fresh(), fresh()
    assert claim(used) == [Use.FIRST]
    assert claim(other, used) == [Use.FIRST, Use.REPEATED]
    assert claim(other) == [Use.REPEATED]


def test_a_record_that_appears_twice_is_first_once(claim):
    twice = fresh()
    assert claim(twice, fresh(), twice) == [Use.FIRST, Use.FIRST, Use.REPEATED]


def test_the_challenge_counts_not_the_expiry(claim):
    record = fresh()
    assert claim(record, replace(record, expires_at=record.expires_at + 1))[1] is Use.REPEATED


def test_a_large_claim_keeps_its_order(claim):
    records = [fresh() for _ in range(4096)]
    assert claim(*records[::2]) == [Use.FIRST] * 2048
    assert claim(*records) == [Use.REPEATED, Use.FIRST] * 2048


def test_of_racing_stores_exactly_one_wins_each_record(session):
    records = [fresh() for _ in range(50)]

    async def each(store):
        return [(await uses(store, [record]))[0] for record in records]

    async def race():
        return await asyncio.gather(*(session(each) for _ in range(5)))

    assert [each.count(Use.FIRST) for each in zip(*asyncio.run(race()), strict=True)] == [1] * 50


def test_a_record_outlives_its_token_by_the_skew(session, claim):
    record = fresh(-4 * MINUTE)
    assert claim(record) == [Use.FIRST]
    assert asyncio.run(session(lambda store: store.maintain(system_clock()))) == []
    assert claim(record) == [Use.REPEATED]


def test_a_purged_record_is_never_first_again(session, claim):
    record = fresh(-HOUR)  # Live to a host whose clock has stepped back.
    claim(record)
    asyncio.run(session(lambda store: store.maintain(system_clock())))
    assert claim(record, fresh()) == [Use.FORGOTTEN, Use.FIRST]


def test_the_farthest_expiry(claim):
    record = Record(os.urandom(16), 253_402_300_799_999)
    assert claim(record, record) == [Use.FIRST, Use.REPEATED]


def test_a_record_has_no_retry_key_unless_it_is_given_one():
    assert Record.of("challenge", 1).retry_key == b""


def test_only_the_recorded_retry_key_is_the_same_key(claim):
    keyed, keyless = replace(fresh(), retry_key=b"k" * 16), fresh()
    assert claim(keyed, keyless, keyed) == [Use.FIRST, Use.FIRST, Use.SAME_KEY]
    others = [
        replace(record, retry_key=key) for record in (keyed, keyless) for key in (b"", b"x" * 16)
    ]
    assert claim(*others, *others, keyed) == [Use.REPEATED] * 8 + [Use.SAME_KEY]

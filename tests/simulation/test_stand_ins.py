"""One contract for the stand-in for Redis and for the real one, through the sidecar's own code."""

import asyncio
from contextlib import closing
from types import SimpleNamespace

import pytest

from passkey_signer.errors import StoreError
from passkey_signer.keys.shared.table import MAX_ENTRIES, Table
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.replay.redis import RedisStore
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import MINUTE, system_clock
from tests.simulation import stand_ins
from tests.support.programs import free_port
from tests.support.records import uses
from tests.support.relay import Relay


@pytest.fixture(params=["stand-in", "real"])
def redis(request):
    if request.param == "stand-in":
        with stand_ins.Redis(system_clock).in_place() as fake:
            yield SimpleNamespace(
                url="redis://caller",
                wipe=lambda: fake.load(stand_ins.Node()),
                demote=lambda: setattr(fake.node, "is_replica", True),
                move=lambda: fake.move(stand_ins.Node(), left_behind="caller"),
            )
        return
    servers = request.getfixturevalue("redis_servers")
    server = servers.single()
    with Relay(("127.0.0.1", 0), ("127.0.0.1", server.port)) as relay:
        yield SimpleNamespace(
            url=f"redis://127.0.0.1:{relay.address[1]}",
            wipe=server.admin.flushall,
            demote=lambda: server.admin.replicaof("127.0.0.1", free_port()),
            move=lambda: setattr(relay, "target", ("127.0.0.1", servers.single().port)),
        )


@pytest.fixture
def table(redis):
    with closing(Table(RedisOptions(address=parse_url(redis.url)))) as table:
        yield table


def test_the_first_writer_of_a_name_wins(redis, table):
    assert table.read() == {}
    assert [table.add(b"a", b"1"), table.add(b"a", b"2"), table.add(b"b", b"3")] == [1, 0, 1]
    assert table.read() == {b"a": b"1", b"b": b"3"}
    table.replace(b"a", b"4")
    for _ in range(2):
        table.remove(b"b")
    assert table.read() == {b"a": b"4"}
    redis.wipe()
    assert table.read() == {}


def test_adding_never_makes_the_hash_unreadable(table):
    for number in range(MAX_ENTRIES):
        table.add(b"%d" % number, b"x")
    with pytest.raises(StoreError, match="is full"):
        table.add(b"one more", b"x")
    assert len(table.read()) == MAX_ENTRIES
    table.replace(b"one more", b"x")
    with pytest.raises(StoreError, match="has over 256 entries"):
        table.read()


def test_a_replica_answers_reads_and_says_what_it_is(redis, table):
    table.add(b"a", b"1")
    before, node, after = system_clock(), table.node(), system_clock()
    assert (before - MINUTE < node.time <= after, node.is_replica) == (True, False)
    redis.demote()
    assert (table.read(), table.node().is_replica) == ({b"a": b"1"}, True)
    for write in (table.add, table.replace):
        with pytest.raises(StoreError, match="read-only replica"):
            write(b"b", b"2")


def test_a_connection_stays_on_its_node_until_it_is_replaced(redis, table):
    table.add(b"a", b"1")
    redis.move()
    assert table.read() == {b"a": b"1"}
    table.reconnect()
    assert table.read() == {}


def test_a_record_is_kept_until_its_time_by_the_clock_of_redis(redis):
    async def run():
        store = RedisStore(RedisOptions(address=parse_url(redis.url)), skew=0, timeout=MINUTE)
        fresh, old = Record.of("a", system_clock() + MINUTE), Record.of("b", system_clock() - 1000)
        found = await uses(store, [fresh, fresh, old]), await store.maintain(system_clock())
        await store.close()
        return found

    assert asyncio.run(run()) == ([Use.FIRST, Use.REPEATED, Use.FORGOTTEN], [])

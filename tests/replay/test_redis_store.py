"""The Redis store in this process, on a real Redis: its records, its retries and its waits."""

import hashlib
import os
from dataclasses import replace

import pytest

from passkey_signer.errors import StoreError
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.redislink.link import Link
from passkey_signer.redislink.sentinels import Master
from passkey_signer.replay.redis import RedisStore
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import MINUTE, SECOND, system_clock
from tests.support.in_process import SKEW
from tests.support.records import uses
from tests.support.relay import Relay


def fresh():
    return Record(os.urandom(16), system_clock() + MINUTE)


@pytest.fixture
def server(redis_servers):
    return redis_servers.single()


@pytest.fixture
def open_store(make_host):
    def open_store(url, *, timeout=20 * SECOND, skew=SKEW, **options):
        options = RedisOptions(address=parse_url(url), **options)
        return make_host(RedisStore(options, skew=skew, timeout=timeout)).ledger.store

    return open_store


@pytest.fixture
def relay(server):
    with Relay(("127.0.0.1", 0), ("127.0.0.1", server.port)) as running:
        running.url = f"redis://127.0.0.1:{running.address[1]}"
        yield running


def calls(server, command):
    return server.admin.info("commandstats").get(f"cmdstat_{command}", {}).get("calls", 0)


def test_the_record(open_store, server, wait):
    record = Record.of("challenge", system_clock(), b"k" * 16)
    wait(open_store(server.url, prefix="shop:").claim([record]))
    key = "shop:" + hashlib.sha256(b"challenge").hexdigest()[:32]
    assert server.admin.get(key)[16:] == record.retry_key
    assert server.admin.pexpiretime(key) == record.expires_at + SKEW


def test_a_retry_after_a_lost_reply_tells_its_own_write_from_a_replay(
    open_store, server, relay, wait
):
    server.admin.execute_command("ACL SETUSER default resetkeys ~passkey-signer:*")
    store, record = open_store(relay.url), fresh()
    for expected in (Use.FIRST, Use.REPEATED):
        relay.lose_next_reply(b"PXAT", hang_up=True)
        assert wait(uses(store, [record])) == [expected]
    assert relay.replies_lost == 2
    # Only an attempt that follows a failure reads before it writes.
    assert (calls(server, "set"), calls(server, "get")) == (4, 6)
    wait(store.claim([fresh()]))
    assert (calls(server, "set"), calls(server, "get")) == (5, 7)


def test_a_silent_attempt_leaves_time_for_another(open_store, relay, wait):
    relay.lose_next_reply(b"PXAT", hang_up=False)
    assert wait(uses(open_store(relay.url, timeout=3 * SECOND), [fresh()])) == [Use.FIRST]


def test_the_first_retry_is_at_once_and_the_pauses_grow_to_a_limit(
    open_store, server, wait, monkeypatch
):
    pauses = []

    def no_pause(shortest, longest):
        pauses.append(longest)
        assert shortest == longest / 2
        if len(pauses) == 7:
            server.admin.execute_command("ACL SETUSER default +set")
        return 0

    monkeypatch.setattr("random.uniform", no_pause)
    server.admin.execute_command("ACL SETUSER default -set")
    assert wait(uses(open_store(server.url), [fresh()])) == [Use.FIRST]
    assert pauses == [0, 0.02, 0.04, 0.08, 0.16, 0.2, 0.2]


def test_only_a_timeout_names_the_flag(open_store, server, wait):
    store = open_store(server.url, timeout=200)
    with server.frozen():
        for work in (
            store.claim([fresh()]),
            store.maintain(0),
            store.why_new_tokens_expire_early(0, 0),
        ):
            with pytest.raises(StoreError, match=r"no answer in time \(--store-timeout\)$"):
                wait(work)
    server.admin.execute_command("ACL SETUSER default -set")
    with pytest.raises(StoreError, match="allow SET in the user's ACL") as caught:
        wait(open_store(server.url).maintain(0))
    assert "--store-timeout" not in str(caught.value)


def test_a_proxy_that_hangs_up_on_info_is_no_outage(open_store, relay, wait):
    relay.lose_next_reply(b"INFO", hang_up=True)
    [warning] = wait(open_store(relay.url).maintain(system_clock()))
    assert "policy cannot be read" in warning


def test_the_warnings(open_store, server, wait):
    first, other = open_store(server.url), open_store(server.url, skew=SKEW + 1)
    assert wait(first.maintain(system_clock())) == wait(first.maintain(system_clock())) == []
    assert 0 < server.admin.pttl("passkey-signer:clock-skew") <= MINUTE
    assert server.admin.get("passkey-signer:clock-skew") == b"300000"
    server.admin.config_set("maxmemory-policy", "volatile-lru")
    skews, eviction = wait(other.maintain(system_clock()))
    assert "different --clock-skew" in skews
    assert "policy is volatile-lru" in eviction
    assert "If your service does not allow that" in eviction
    server.admin.execute_command("ACL SETUSER default -info")
    assert "policy cannot be read" in wait(first.maintain(system_clock()))[0]


@pytest.mark.parametrize(("share", "warns"), [(0.76, False), (0.84, True), (2, True)])
def test_a_redis_that_is_nearly_full_gets_a_warning(open_store, server, wait, share, warns):
    store = open_store(server.url)
    server.admin.setrange("other data", 20_000_000, "x")
    assert wait(store.maintain(system_clock())) == []
    server.admin.config_set("maxmemory", int(server.admin.info()["used_memory"] / share))
    warnings = wait(store.maintain(system_clock()))
    assert ["80% or more of its maxmemory" in warning for warning in warnings] == [True] * warns


@pytest.mark.slow
def test_waiting_for_replicas_holds_on_a_retry_too(open_store, redis_servers, server, relay, wait):
    replica, record = redis_servers.replica_of(server), fresh()
    patient = open_store(relay.url, wait_replicas=1)
    assert wait(uses(patient, [record, fresh(), record])) == [Use.FIRST, Use.FIRST, Use.REPEATED]
    assert len(replica.records()) == 2
    with replica.frozen():
        relay.lose_next_reply(b"PXAT", hang_up=True)
        with pytest.raises(StoreError, match=r"fewer than 1 Redis .*\(--redis-wait-replicas\)"):
            wait(open_store(relay.url, wait_replicas=1, timeout=2 * SECOND).claim([fresh()]))


def test_while_the_master_is_in_doubt_every_replica_must_confirm(
    open_store, server, wait, monkeypatch
):
    master = Master(address=("127.0.0.1", server.port), replicas=1)
    monkeypatch.setattr(Link, "master", lambda _: master)
    assert wait(uses(open_store(server.url), [fresh()])) == [Use.FIRST]
    master = replace(master, doubt="no Sentinel answers")
    with pytest.raises(StoreError, match=r"fewer than 1 .*all must while no Sentinel answers"):
        wait(open_store(server.url, timeout=2 * SECOND).claim([fresh()]))


@pytest.mark.slow
def test_a_cluster_waits_on_each_shard_that_it_writes_to(open_store, redis_servers, wait):
    url, nodes = redis_servers.cluster()
    with pytest.raises(StoreError, match="fewer than 1"):
        wait(
            open_store(url, wait_replicas=1, timeout=3 * SECOND).claim([fresh() for _ in range(60)])
        )
    assert all(node.records() and calls(node, "wait") for node in nodes)


@pytest.mark.slow
def test_a_write_that_a_cluster_redirects_is_never_taken_for_confirmed(
    open_store, redis_servers, wait
):
    url, nodes = redis_servers.cluster(replicas=1)
    on_every_shard = [fresh() for _ in range(60)]
    assert wait(uses(open_store(url, wait_replicas=1), on_every_shard)) == [Use.FIRST] * 60
    store, record = open_store(url, wait_replicas=1, timeout=2 * SECOND), fresh()
    key = f"passkey-signer:{record.digest.hex()}"
    slot = nodes[0].admin.execute_command("CLUSTER KEYSLOT", key)
    source = nodes[slot * 3 // 16384]
    target = next(node for node in nodes[:3] if node is not source)
    for node, state, other in ((target, "IMPORTING", source), (source, "MIGRATING", target)):
        other_id = other.admin.execute_command("CLUSTER MYID")
        node.admin.execute_command("CLUSTER SETSLOT", slot, state, other_id)
    with pytest.raises(StoreError):
        wait(store.claim([record]))
    assert key.encode() not in target.records()

"""Outages. One that is shorter than the callers' deadline must be only a delay."""

import time
from contextlib import contextmanager

from tests.drill.fleet import DEADLINE, Fleet, deadline_for
from tests.drill.scenarios import scenario
from tests.support.programs import eventually
from tests.support.redis_servers import MASTER_NAME, start_failover
from tests.support.relay import Relay

PERSISTENT = ("appendonly yes", "appendfsync always")
OUTAGE = 2.5
"""Seconds: over twice --store-timeout, so that only the clients' retries can bridge it."""
CROWD = 1000


def _outage(folder, logins, fault, *flags, **callers):
    callers.setdefault("deadline", deadline_for(logins))
    with Fleet(folder, "--replay-store", *flags, **callers) as fleet, fleet.under_load():
        fleet.after_logins(logins // 20)
        fault(fleet)
        fleet.until_every_host_verifies()
        fleet.after_logins(logins // 20)
    return fleet.tally


def _only_delayed(tally):
    return tally, not tally.failures and not tally.replays


def _failed_closed(tally):
    return set(tally.failures) == {"STORE_UNAVAILABLE"} and not tally.replays


@contextmanager
def _killed(server):
    server.kill()
    yield
    server.start()


@contextmanager
def _out_of_memory(server):
    server.admin.config_set("maxmemory", 1)
    yield
    server.admin.config_set("maxmemory", 0)


def _briefly(trouble):
    def fault(_):
        with trouble:
            time.sleep(OUTAGE)

    return fault


def _until_logins_fail(trouble):
    def fault(fleet):
        with trouble:
            fleet.after_failures(5)

    return fault


@scenario("Redis killed")
def killed(folder, redis, logins):
    server = redis.single(*PERSISTENT)
    return _only_delayed(_outage(folder, logins, _briefly(_killed(server)), server.url))


@scenario("control: killed, retries off")
def killed_without_retries(folder, redis, logins):
    server = redis.single(*PERSISTENT)
    tally = _outage(folder, logins, _briefly(_killed(server)), server.url, retries=False)
    return tally, _failed_closed(tally)


@scenario("control: killed, not persistent")
def killed_and_emptied(folder, redis, logins):
    server = redis.single()
    tally = _outage(folder, logins, _briefly(_killed(server)), server.url)
    return tally, tally.replays > 0


@scenario("Redis frozen")
def frozen(folder, redis, logins):
    server = redis.single()
    return _only_delayed(_outage(folder, logins, _briefly(server.frozen()), server.url))


@scenario("Redis dropping replies")
def dropping(folder, redis, logins):
    with Relay(("127.0.0.1", 0), ("127.0.0.1", redis.single().port)) as relay:

        def fault(fleet):
            for lost in range(1, 7):
                relay.lose_next_reply(b"PXAT", hang_up=lost % 2 == 0)
                eventually(lambda lost=lost: relay.replies_lost >= lost)
                fleet.until_every_host_verifies()

        url = f"redis://127.0.0.1:{relay.address[1]}"
        return _only_delayed(_outage(folder, logins, fault, url))


@scenario("Redis out of memory")
def out_of_memory(folder, redis, logins):
    server = redis.single()
    return _only_delayed(_outage(folder, logins, _briefly(_out_of_memory(server)), server.url))


@scenario("Sentinel failover")
def failover(folder, redis, logins):
    url, master = redis.sentinel(replicas=2)

    def fault(_):
        port = master.watchers[0].admin.sentinel_masters()[MASTER_NAME]["port"]
        next(node for node in (master, *master.replicas) if node.port == port).kill()

    flags = (url, "--redis-wait-replicas", "1")
    tally, delayed = _only_delayed(_outage(folder, logins, fault, *flags))
    return tally, delayed and tally.slowest > 1  # Or the callers met no failover.


@scenario("planned Sentinel failover")
def planned_failover(folder, redis, logins):
    """The old master stays up. What it accepts after a replica is promoted is lost."""
    url, master = redis.sentinel(replicas=2, watchers=3)
    seen = []

    def fault(_):
        eventually(lambda: start_failover(master.watchers[0]))
        eventually(lambda: any(r.admin.info()["role"] == "master" for r in master.replicas))
        seen.append((time.monotonic(), None))
        while (said := master.admin.info("all"))["role"] == "master":
            if (writes := said["cmdstat_set"]["calls"]) != seen[-1][1]:
                seen.append((time.monotonic(), writes))
            assert time.monotonic() < seen[0][0] + 60
            time.sleep(0.05)

    tally = _outage(folder, logins, fault, url)
    window = seen[-1][0] - seen[0][0]
    tally.note = f"writes reached the old master for {window:.1f} s"
    tally.time_limit = window, 2
    return tally, not tally.failures


@scenario("sidecars stopped, then killed")
def restarts(folder, redis, logins):
    def fault(fleet):
        for end in ("stop", "kill"):
            for host in fleet.hosts:
                assert not getattr(host, end)()
                host.start()
                fleet.after_logins(logins // 40)

    return _only_delayed(_outage(folder, logins, fault, redis.single().url))


@scenario("Redis down past the deadline")
def too_long(folder, redis, logins):
    server = redis.single(*PERSISTENT)
    fault = _until_logins_fail(_killed(server))
    tally = _outage(folder, logins, fault, server.url, deadline=DEADLINE)
    tally.time_limit = tally.slowest, DEADLINE + 0.25
    return tally, _failed_closed(tally)


@scenario("1,000 callers wait for Redis")
def crowd(folder, redis, logins):
    """Frozen is the hard case: what was sent meanwhile is all there when Redis wakes."""
    server = redis.single()
    with Fleet(folder, "--replay-store", server.url, deadline=deadline_for(logins)) as fleet:
        fleet.until_every_host_verifies()
        server.admin.config_resetstat()
        fleet.verify_at_once(CROWD, server.frozen(), OUTAGE)
    writes = server.admin.info("commandstats")["cmdstat_set"]["calls"]
    writes -= len(fleet.tally.used)  # The replays at the end.
    connections = server.admin.info()["total_connections_received"]
    fleet.tally.note = f"Redis got {writes} writes on {connections} connections"
    tally, delayed = _only_delayed(fleet.tally)
    # At most once before the silence is noticed, and once afterwards.
    return tally, delayed and writes <= 2 * CROWD and connections <= CROWD // 10

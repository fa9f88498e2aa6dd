"""What the drill puts a fleet through. Each takes a size, and returns its tally and its verdict."""

import threading
from concurrent.futures import ThreadPoolExecutor

from passkey_signer.times import MINUTE
from tests.drill.fleet import Fleet
from tests.support.programs import eventually
from tests.support.relay import Relay

SCENARIOS = {}
PERSISTENT = ("appendonly yes", "appendfsync always")


def scenario(name):
    return lambda function: SCENARIOS.setdefault(name, function)


def _rotations(folder, redis, logins, activate_in):
    """Returns the tally, and whether hosts were ever signing with different keys."""
    rounds, disagreed = max(1, logins // 4000), False
    step = logins // (5 * rounds) + 1
    with Fleet(folder, "--replay-store", redis.single().url) as fleet, fleet.under_load():
        for _ in range(rounds):
            fleet.operator.run("keys", "rotate", "--activate-in", activate_in)
            for host in fleet.hosts:
                fleet.deliver_keys(host)
                fleet.after_logins(step)
            # First to just before the switch, which only the fastest clock has reached.
            for wait in (10 * MINUTE - 1500, 30_000):
                fleet.advance(wait)
                disagreed |= len({host.client.issue_challenge().key_id for host in fleet.hosts}) > 1
                fleet.after_logins(step)
    return fleet.tally, disagreed


@scenario("staged rotations")
def staged_rotations(folder, redis, logins):
    tally, disagreed = _rotations(folder, redis, logins, "10m")
    return tally, disagreed and not tally.failures and not tally.replays


@scenario("control: one-step rotations")
def one_step_rotations(folder, redis, logins):
    tally, _ = _rotations(folder, redis, logins, "0s")
    return tally, set(tally.failures) == {"INVALID_SIGNATURE"} and not tally.replays


@scenario("tokens raced on all hosts")
def races(folder, redis, logins):
    together, exactly_one = threading.Barrier(30), True
    with (
        Fleet(folder, "--replay-store", redis.single().url) as fleet,
        ThreadPoolExecutor(30) as pool,
    ):

        def verify(host, login):
            together.wait()
            return host.outcome(login)

        for _ in range(logins // 100):
            login = fleet.hosts[0].issue()
            outcomes = list(pool.map(verify, fleet.hosts * 10, [login] * 30))
            exactly_one &= sorted(outcomes) == ["OK"] + ["REPLAYED"] * 29
            fleet.tally.used += [login] * ("OK" in outcomes)
            fleet.tally.replays += max(0, outcomes.count("OK") - 1)
    return fleet.tally, exactly_one


def _outage(folder, logins, fault, *flags):
    with Fleet(folder, "--replay-store", *flags) as fleet, fleet.under_load():
        fleet.after_logins(logins // 20)
        fault(fleet)
        # Every host must come back by itself.
        eventually(lambda: all(h.outcome(h.issue()) == "OK" for h in fleet.hosts), within=60)
        fleet.after_logins(logins // 20)
    return fleet.tally


def _failed_closed(tally):
    """Callers heard the sidecar's own refusal, so none was left to run into its deadline."""
    return tally, set(tally.failures) == {"STORE_UNAVAILABLE"} and not tally.replays


def _restart_of(server):
    def fault(fleet):
        server.kill()
        fleet.after_failures(50)
        server.start()

    return fault


@scenario("Redis killed")
def killed(folder, redis, logins):
    server = redis.single(*PERSISTENT)
    return _failed_closed(_outage(folder, logins, _restart_of(server), server.url))


@scenario("control: killed, not persistent")
def killed_and_emptied(folder, redis, logins):
    server = redis.single()
    tally = _outage(folder, logins, _restart_of(server), server.url)
    return tally, tally.replays > 0


@scenario("Redis frozen")
def frozen(folder, redis, logins):
    server = redis.single()

    def fault(fleet):
        with server.frozen():
            fleet.after_failures(20)

    return _failed_closed(_outage(folder, logins, fault, server.url))


@scenario("Redis dropping replies")
def dropping(folder, redis, logins):
    with Relay(("127.0.0.1", 0), ("127.0.0.1", redis.single().port)) as relay:

        def fault(fleet):
            for lost in range(1, 7):
                relay.lose_next_reply(b"PXAT", hang_up=lost % 2 == 0)
                eventually(lambda lost=lost: relay.replies_lost >= lost)
                eventually(lambda: all(h.outcome(h.issue()) == "OK" for h in fleet.hosts))

        tally = _outage(folder, logins, fault, f"redis://127.0.0.1:{relay.address[1]}")
    return tally, not tally.failures and not tally.replays


@scenario("Redis out of memory")
def out_of_memory(folder, redis, logins):
    server = redis.single()

    def fault(fleet):
        server.admin.config_set("maxmemory", 1)
        fleet.after_failures(50)
        server.admin.config_set("maxmemory", 0)

    return _failed_closed(_outage(folder, logins, fault, server.url))


@scenario("Sentinel failover")
def failover(folder, redis, logins):
    url, master = redis.sentinel(replicas=2)
    tally = _outage(folder, logins, lambda _: master.kill(), url, "--redis-wait-replicas", "1")
    return _failed_closed(tally)


@scenario("rolling restart")
def rolling_restart(folder, redis, logins):
    def fault(fleet):
        for host in fleet.hosts:
            assert host.stop() == 0
            host.start()
            fleet.after_logins(logins // 20)

    tally = _outage(folder, logins, fault, redis.single().url)
    return tally, set(tally.failures) <= {"no answer"} and not tally.replays

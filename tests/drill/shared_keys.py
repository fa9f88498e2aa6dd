"""What the drill puts shared keys through: rotations, lost data, a leak and a hostile writer."""

import base64
import resource
import time
from concurrent.futures import ThreadPoolExecutor

from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key
from passkey_signer.times import SECOND
from tests.drill.fleet import FULL_SIZE, Tally
from tests.drill.scenarios import scenario
from tests.drill.shared_keys_fleet import SCHEDULE, SharedFleet, until_ready
from tests.support.programs import eventually
from tests.support.redis_servers import wait_for_replication
from tests.support.shared_keys import HASH, World


def clean(tally):
    return not tally.failures and not tally.replays


@scenario("shared: ten hosts rotate")
def rotations(folder, redis, logins):
    server, rounds, splits = redis.with_fake_clock().single(), max(3, 50 * logins // FULL_SIZE), 0
    with SharedFleet(folder, redis, server.url) as fleet:
        fleet.join(10, *fleet.shared, *SCHEDULE)
        one_first_key = fleet.agreed() and server.admin.hlen(HASH) == 1
        with fleet.under_load():
            for number in range(rounds):
                staged = fleet.stage()
                if number % 5 == 0:
                    fleet.join(1, *fleet.shared, *SCHEDULE)
                    fleet.leave()
                splits += fleet.switch(staged)
    fleet.tally.note = f"{rounds} rotations"
    return fleet.tally, one_first_key and splits > 0 and clean(fleet.tally)


def _loss(fleet, lose, *, before=lambda: None):
    """Lose Redis' data while a key is staged, and again when it signs. Each time a host starts
    before any other can restore it, and must accept a token that is in flight."""
    fleet.join(3, *fleet.shared, *SCHEDULE)
    outcomes = []
    with fleet.under_load():
        before()
        staged = fleet.stage()
        for signs in (False, True):
            if signs:
                fleet.switch(staged)
            login = fleet.hosts[0].issue(ttl=3600)
            with fleet.frozen():
                lose(signs)
                newcomer = fleet.make(*fleet.shared, *SCHEDULE).start()
            outcomes.append(newcomer.outcome(login))
            fleet.hosts = [*fleet.hosts, newcomer]
            fleet.after_logins(50)
    # Redis lost the records too, so a replay is no fault of the keys.
    return fleet.tally, outcomes == ["OK", "OK"] and not fleet.tally.failures


@scenario("shared: Redis wiped")
def wiped(folder, redis, logins):
    server = redis.with_fake_clock().single()
    with SharedFleet(folder, redis, server.url) as fleet:
        return _loss(fleet, lambda _: server.admin.flushall())


@scenario("shared: restart, not persistent")
def emptied(folder, redis, logins):
    server = redis.with_fake_clock().single()
    with SharedFleet(folder, redis, server.url) as fleet:
        return _loss(fleet, lambda _: (server.kill(), server.start()))


@scenario("shared: stale failover")
def stale_failover(folder, redis, logins):
    url, master = redis.with_fake_clock().sentinel()
    [replica], stale = master.replicas, []

    def copy():
        eventually(lambda: replica.admin.exists(HASH))
        stale.append(replica.admin.dump(HASH))
        replica.admin.config_set("replica-read-only", "no")

    def lose(again):
        # A replica that was really cut off across the clock's jump would be too old to promote.
        if not again:
            wait_for_replication(master)
        replica.admin.restore(HASH, 0, stale[0], replace=True)
        if not again:
            master.kill()
            log = master.watchers[0].folder / "log"
            eventually(lambda: "+switch-master" in log.read_text(), within=60)
        assert replica.admin.hlen(HASH) == 1

    with SharedFleet(folder, redis, url) as fleet:
        return _loss(fleet, lose, before=copy)


@scenario("shared: revoked, then restored")
def revocation(folder, redis, logins):
    server = redis.single()
    with SharedFleet(folder, redis, server.url) as fleet:
        fleet.join(3, *fleet.shared)
        old_copy, stolen = server.admin.dump(HASH), fleet.hosts[0].issue()
        leaked = fleet.hosts[0].client.issue_challenge().key_id
        with ThreadPoolExecutor(1) as thread:
            command = thread.submit(fleet.keys, "revoke", leaked)
            eventually(lambda: server.admin.hlen(HASH) == 2, within=60)
            revoked_at = time.monotonic()
            for host in fleet.hosts:
                eventually(lambda host=host: host.client.issue_challenge().key_id != leaked)
            spread = time.monotonic() - revoked_at
            command.result()
        with fleet.under_load():
            with fleet.frozen():
                server.admin.restore(HASH, 0, old_copy, replace=True)
                newcomer = fleet.make(*fleet.shared).start()
            fleet.hosts = [*fleet.hosts, newcomer]
            refused = {host.outcome(stolen) for host in reversed(fleet.hosts)}
    fleet.tally.note = f"on every host in {spread:.1f} s"
    fleet.tally.time_limit = spread, 2
    return fleet.tally, refused == {"INVALID_SIGNATURE"} and clean(fleet.tally)


@scenario("shared: a writer with no seal")
def hostile_writer(folder, redis, logins):
    server = redis.with_fake_clock().single("rdbcompression no")
    with SharedFleet(folder, redis, server.url) as fleet:
        fleet.join(3, *fleet.shared, *SCHEDULE)
        fleet.keys("init", "--redis-prefix", "other:")  # Another fleet, with the same seal.
        [(name, real)] = server.admin.hgetall(HASH).items()
        before = fleet.hosts[0].client.get_status().keys_digest
        with fleet.under_load():
            hostile = {
                name: real.replace(b'"ciphertext": "', b'"ciphertext": "AAAA'),
                "huge": bytes(50_000_000),
                "plain": keylist.dump([Key(secret="mine")]),
                "foreign": server.admin.hvals("other:keys")[0],
            }
            server.admin.hset(HASH, mapping=hostile)
            fleet.join(1, *fleet.shared, *SCHEDULE)
            statuses = lambda: [host.client.get_status() for host in fleet.hosts]  # noqa: E731
            eventually(lambda: {status.unopened_key_entries for status in statuses()} == {4})
            unchanged = {status.keys_digest for status in statuses()} == {before}
            fleet.switch(fleet.stage())
        secrets = [key["secret"].encode() for key in fleet.plain_export()]
    server.admin.save()
    dump = (server.folder / "dump.rdb").read_bytes()
    spellings = [
        form for s in secrets for form in (s, base64.b64encode(s), bytes.fromhex(s.decode()))
    ]
    hidden = b"ciphertext" in dump and not any(spelling in dump for spelling in spellings)
    return fleet.tally, unchanged and hidden and clean(fleet.tally)


@scenario("shared: Redis down, wrong seal")
def redis_down(folder, redis, logins):
    server = redis.single("appendonly yes", "appendfsync always")
    with SharedFleet(folder, redis, server.url) as fleet:
        fleet.join(2, *fleet.shared)
        stored = server.admin.hgetall(HASH)
        with fleet.under_load():
            server.kill()
            waiting = fleet.make(*fleet.shared).start()
            eventually(lambda: all("out of reach" in h.warnings for h in (*fleet.hosts, waiting)))
            ready = [host.client.is_serving() for host in (*fleet.hosts, waiting)]
            server.start()
            fleet.hosts = [*fleet.hosts, until_ready(waiting)]
            refusal = fleet.make("--shared-keys", *fleet.redis, *fleet.new_seal("wrong")).refusal()
        intact = server.admin.hgetall(HASH) == stored
    told = ready == [True, True, False] and "seal key is wrong" in refusal
    return fleet.tally, told and intact and clean(fleet.tally)


@scenario("shared: idle load on Redis")
def idle_load(folder, redis, logins):
    """Many key managers on a simulated clock, and real sidecars, which also watch the store."""
    server, count = redis.single(), 1000 * logins // FULL_SIZE
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)

    def commands():
        return server.admin.info()["total_commands_processed"]

    def cpu():
        return sum(server.admin.info()[f"used_cpu_{kind}"] for kind in ("sys", "user"))

    with World(server.url, prefix="simulated:") as world:
        hosts = [world.host() for _ in range(count)]
        world.run()
        began, cpu_before, before = world.now, cpu(), commands()
        while world.now < began + 90 * SECOND:
            world.now += hosts[0].poll_interval
            for host in hosts:
                host.refresh()
        seconds = (world.now - began) / SECOND
        simulated = (commands() - before - 1) / seconds / count
        core = (cpu() - cpu_before) / seconds
        agreed = len({world.signer(host) for host in hosts}) == 1
    with SharedFleet(folder, redis, server.url) as fleet:
        fleet.join(3, *fleet.shared)
        seconds, before = max(15, 90 * logins // FULL_SIZE), commands()
        time.sleep(seconds)
        real = (commands() - before - 1) / seconds / 3
    note = f"commands/s each: {simulated:.2f} of {count} simulated ({core:.0%} of a core)"
    tally = Tally(note=f"{note}, {real:.2f} of 3 real")
    return tally, agreed and 0 < simulated < 2 and 0 < real < 2

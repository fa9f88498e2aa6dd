"""One host has a wrong clock, an old connection or a refused credential. Redis is real."""

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys.seals.envelope import Seals
from passkey_signer.keys.shared.table import MAX_ENTRIES
from passkey_signer.times import DAY, HOUR, MINUTE, SECOND
from tests.simulation.stand_ins import KeyService, ServiceSeal
from tests.support.programs import free_port
from tests.support.relay import Relay
from tests.support.shared_keys import HASH, World, restore, revoke, rotate, seals

YEAR = 365 * DAY


@pytest.mark.parametrize("skew", [-YEAR, -2 * DAY, 91 * DAY, YEAR])
def test_a_host_with_a_wrong_clock_changes_nothing_and_says_so(world, server, host, skew):
    stored = server.admin.hgetall(HASH)
    wrong = world.host(skew=skew)
    world.run(8)
    assert server.admin.hgetall(HASH) == stored
    assert "this host does not rotate the keys" in wrong.warnings()[0]
    assert host.problems() == []


def test_a_host_that_is_ahead_keeps_no_new_sidecar_waiting(world, host):
    world.host(skew=90 * SECOND)
    rotate(world)
    world.now += DAY + 9 * MINUTE  # By the clock that is ahead, the first edition has now ended.
    newcomer = world.host()
    world.run()
    assert world.live(newcomer) == world.live(host)


@pytest.mark.parametrize("wrong", ["skew", "redis_skew"])
@pytest.mark.parametrize("error", [-YEAR, -HOUR, HOUR, YEAR])
@pytest.mark.parametrize("wait", [0, 20 * MINUTE, 2 * DAY])
def test_revoking_works_whatever_the_clocks_say(world, server, host, wrong, error, wait):
    [old], new = world.live(host), rotate(world)
    world.now += wait
    both, before = server.admin.dump(HASH), set()
    for ids in ([old], [new], [old, new]):
        restore(server, both)
        world.hosts, world.redis_skew = [host := world.host()], 0
        world.run()
        before = before or set(world.live(host))
        world.redis_skew = error * (wrong == "redis_skew")
        revoke(world, *ids, skew=error * (wrong == "skew"))
        world.run(1)
        assert set(world.live(host)) & {old, new} == before - set(ids)
        assert world.signer(host) in (before - set(ids) or set(world.live(host)))
        world.now += 2 * DAY
        assert world.signer(host) not in ids
        world.now -= 2 * DAY


def test_when_the_clock_of_redis_is_wrong_a_fleet_starts_and_only_rotation_stops(world, server):
    world.redis_skew = -YEAR
    host = world.host()
    world.run()
    first = world.signer(host)
    world.now += 91 * DAY
    world.run()
    assert world.live(host) == [first]
    assert "Redis' clock is wrong and rotation has stopped" in host.warnings()[0]
    world.redis_skew = 0
    world.run(31)
    assert (len(world.live(host)), host.errors()) == (2, [])
    assert "clock" not in str(host.warnings())


def test_without_info_the_keys_rotate_and_status_names_the_rule(world, server):
    server.admin.execute_command("ACL SETUSER default -info")
    host = world.host()
    world.run()
    world.now += 91 * DAY
    world.run()
    assert len(world.live(host)) == 2
    assert ["allow +info" in problem.text for problem in host.problems()] == [True]


@pytest.mark.parametrize("old_node", ["master", "replica"])
def test_a_host_leaves_an_old_node_within_a_minute_with_no_sign(redis_servers, server, old_node):
    new = redis_servers.single()
    with (
        Relay(("127.0.0.1", 0), ("127.0.0.1", server.port)) as address,
        World(f"redis://127.0.0.1:{address.address[1]}") as world,
    ):
        host = world.host()
        world.run()
        restore(new, server.admin.dump(HASH))
        address.target = ("127.0.0.1", new.port)
        if old_node == "replica":
            server.admin.replicaof("127.0.0.1", free_port())
        revoke(world, leaked := world.signer(host))
        world.run(10)
        assert leaked in world.live(host)
        world.run(40)
        assert (leaked in world.live(host), host.problems()) == (False, [])


def test_a_host_that_can_reach_only_a_replica_says_so(world, server, host):
    server.admin.replicaof("127.0.0.1", free_port())
    newcomer = world.host()
    world.run(31)
    assert "may not have the latest keys" in host.errors()[0]
    assert newcomer.keyring().keys == ()


@pytest.mark.parametrize("rule", ["+info", "-info"])
@pytest.mark.parametrize("fault", ["no listener", "too many clients"])
def test_an_old_connection_serves_with_a_warning_while_no_new_one_works(server, fault, rule):
    server.admin.execute_command("ACL SETUSER default", rule)
    with (
        Relay(("127.0.0.1", 0), ("127.0.0.1", server.port)) as address,
        World(f"redis://127.0.0.1:{address.address[1]}") as world,
    ):
        host = world.host()
        world.run()
        if fault == "no listener":
            address.stop_listening()
        else:
            server.admin.config_set("maxclients", 1)
        world.run(50)
        assert (host.errors(), host.read_at) == ([], world.now)
        assert "a new connection to Redis fails" in host.warnings()[0]


@pytest.mark.slow
def test_a_cluster_is_reconnected_only_if_the_new_connections_work(redis_servers):
    url, nodes = redis_servers.cluster()
    with World(url) as world:
        host = world.host()
        world.run(50)
        assert host.problems() == []
        for node in nodes:
            node.admin.config_set("maxclients", 1)
        world.run(50)
        assert (host.errors(), host.read_at) == ([], world.now)
        assert "a new connection to Redis fails" in host.warnings()[0]


def test_without_info_a_slow_host_does_not_take_a_staged_key_for_misdated(world, server, host):
    rotate(world)
    server.admin.execute_command("ACL SETUSER default -info")
    stored = server.admin.hgetall(HASH)
    world.host(skew=-2 * DAY)
    world.run(8)
    assert server.admin.hgetall(HASH) == stored


@pytest.fixture
def service():
    return KeyService()


def through(service, caller):
    return Seals([ServiceSeal(service, caller)])


def test_a_host_that_cannot_open_a_revocation_obeys_it(world, service):
    host = world.host(through(service, "host"))
    world.run()
    [old], new = world.live(host), rotate(world, world.store(through(service, "operator")))
    world.run(1)
    service.refused.add("host")
    revoke(world, old, sealed_by=through(service, "operator"))
    world.run(1)
    assert (world.live(host), world.signer(host)) == ([new], new)


def test_a_host_that_cannot_open_a_revocation_restores_it(world, server, service):
    host = world.host(through(service, "host"))
    world.run()
    service.refused.add("host")
    revoke(world, leaked := world.signer(host), sealed_by=through(service, "operator"))
    world.run(1)
    server.admin.flushall()
    newcomer = world.host(through(service, "newcomer"))
    world.run()
    assert world.signer(newcomer) != leaked
    assert server.admin.hlen(HASH) == 2


def test_a_writer_without_the_key_cannot_forge_a_revocation(world, server, host):
    before = world.live(host)
    forged = f'{{"revokes": ["{before[0]}", "{before[0]:0<32}", 1, []], "edition": []}}'
    server.admin.hset(HASH, "forged", forged)
    world.run()
    assert (world.live(host), host.unopened) == (before, 1)


def test_a_host_that_cannot_open_a_reseal_writes_no_old_entries_back(world, server, service):
    world.host(through(service, "host"))
    world.run()
    service.refused.add("host")
    world.store(through(service, "operator")).reseal()
    resealed = server.admin.hgetall(HASH)
    world.run()
    assert server.admin.hgetall(HASH) == resealed


@pytest.mark.parametrize("wiped", [False, True])
def test_a_running_host_reseals_what_needs_a_retired_version(world, server, service, wiped):
    host = world.host(through(service, "host"))
    world.run()
    service.latest = service.oldest = 2
    if wiped:
        server.admin.flushall()
    else:
        world.now += 10 * MINUTE
    world.run(2)
    newcomer = world.host(through(service, "newcomer"))
    world.run()
    assert (world.live(newcomer), newcomer.problems()) == (world.live(host), [])


def test_a_command_waits_until_a_rollback_is_undone(world, server, host):
    old_copy, [retired] = server.admin.dump(HASH), world.live(host)
    current = rotate(world)
    world.run(1)
    world.now += 2 * DAY
    world.run(1)
    restore(server, old_copy)
    staged = rotate(world, world.command())
    assert (world.live(host), world.signer(host)) == ([staged, current], current)
    assert retired not in world.live(host)


def test_a_revocation_that_redis_loses_at_once_is_written_again(world, server, host):
    old_copy, [leaked] = server.admin.dump(HASH), world.live(host)

    class Rollback:
        """Polls before the host does."""

        happened = False

        def refresh(self):
            if server.admin.hlen(HASH) == 2 and not self.happened:
                self.happened = True
                restore(server, old_copy)

    world.hosts.insert(0, rollback := Rollback())
    world.command().revoke([leaked])
    assert (rollback.happened, leaked in world.live(host)) == (True, False)
    assert world.command().revoke([leaked]) == list(host.keyring().keys)  # It is safe to repeat.


@pytest.mark.slow
def test_however_often_the_keys_change_the_hash_stays_small(world, server, host):
    store, revoked = world.store(), set()
    for _ in range(MAX_ENTRIES + 10):
        revoked.add(world.signer(host))
        store.revoke([world.signer(host)])
        world.run(1)
        assert server.admin.hlen(HASH) <= 32
    assert (revoked & set(world.live(host)), host.problems()) == (set(), [])


def test_a_revocation_into_a_full_hash_fails_with_the_cause_and_loses_nothing(world, server, host):
    server.admin.hset(HASH, mapping=dict.fromkeys(range(MAX_ENTRIES - 1), "x"))
    before = world.live(host)
    with pytest.raises(OperatorError, match="is full"):
        revoke(world, *before)
    assert [key.id for key in world.store().read()] == before


def test_a_host_with_the_wrong_seal_for_a_revocation_drops_the_key(world, host):
    [leaked] = world.live(host)
    revoke(world, leaked, sealed_by=seals("n", "k"))
    world.run(1)
    assert leaked not in world.live(host)

"""Shared keys on a real Redis that forgets, goes back in time, or has a hostile writer."""

import pytest

from passkey_signer.errors import FatalError, OperatorError
from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key
from passkey_signer.times import DAY, HOUR, MINUTE
from tests.support.shared_keys import HASH, World, restore, revoke, rotate, seals


def test_an_empty_redis_gets_its_first_key_once_it_is_trusted(world, server):
    host = world.host()
    world.run(3)
    assert (host.keyring().keys, server.admin.keys()) == ((), [])
    assert "not ready" in host.warnings()[0]
    world.run(1)
    assert host.warnings() == host.errors() == []
    assert host.read_at == world.now
    assert host.next_rotation() == world.now + 90 * DAY


def test_no_first_key_is_made_while_a_variable_holds_the_real_one(world):
    host = world.host(ignored=["PASSKEY_CHALLENGE_SECRET"])
    world.run()
    assert "keys import --shared-keys" in host.errors()[0]
    world.store().create([Key(secret="s" * 32, rotated_at=world.now)])
    world.run(1)
    assert (world.live(host), host.errors()) == ([Key(secret="s" * 32).id], [])


def test_two_first_keys_both_verify_until_the_overlap_ends(world, server, host):
    [first] = world.live(host)
    server.admin.flushall()
    world.hosts = [other := world.host()]
    world.run()
    [second] = world.live(other)
    world.hosts.append(host)
    world.run(2)
    assert world.live(host) == world.live(other) == [second, first]
    world.now += DAY + 11 * MINUTE
    world.run(1)
    assert world.live(host) == world.live(other) == [second]
    assert server.admin.hlen(HASH) == 2
    world.now += 6 * HOUR
    rotate(world)
    assert server.admin.hlen(HASH) == 2  # The obsolete edition has made way for the new one.


def test_a_newcomer_on_a_years_old_copy_never_serves_its_revoked_key(world, server, host):
    old_copy, [leaked] = server.admin.dump(HASH), world.live(host)
    revoke(world, leaked)
    for _ in range(8):
        world.now += 91 * DAY
        world.run()
    restore(server, old_copy)
    newcomer = world.host()
    newcomer.refresh()
    for _ in range(4):
        assert leaked not in world.live(newcomer) + world.live(host)
        world.run(1)
    assert world.live(newcomer) == world.live(host)


def test_with_no_sidecar_left_that_knew_an_old_copy_undoes_a_revocation(world, server, host):
    old_copy, [leaked] = server.admin.dump(HASH), world.live(host)
    revoke(world, leaked)
    restore(server, old_copy)
    world.hosts = [newcomer := world.host()]
    world.run()
    assert world.live(newcomer) == [leaked]


def test_concurrent_editions_that_revoke_every_key_between_them_get_a_new_one(world, server, host):
    [old], new = world.live(host), rotate(world)
    both = server.admin.dump(HASH)
    revoke(world, old)
    world.run(1)
    restore(server, both)
    revoke(world, new)
    world.run(4)
    assert world.signer(host) not in (old, new)
    assert len(world.live(host)) == 1


def test_an_outage_keeps_the_keys_and_a_starting_sidecar_waits(world, server, host):
    before, read_at = world.live(host), host.read_at
    server.kill()
    newcomer = world.host()
    world.run()
    assert (world.live(host), host.read_at) == (before, read_at)
    assert "Redis is unreachable" in host.errors()[0]
    assert "not ready" in newcomer.errors()[0]
    server.start()
    world.run(4)
    assert world.live(newcomer) == before
    assert host.errors() == newcomer.errors() == []


@pytest.mark.parametrize("name", ["the real one's", "the successor's", "its own"])
@pytest.mark.parametrize(
    "kind", ["altered", "oversized", "plain", "seal", "fleet", "file", "bytes"]
)
def test_a_writer_without_the_seal_adds_no_key_and_stops_nothing(world, server, host, kind, name):
    before, [(real_name, real)] = world.live(host), server.admin.hgetall(HASH).items()
    rotate(world)
    [successors_name] = set(server.admin.hkeys(HASH)) - {real_name}
    server.admin.hdel(HASH, successors_name)
    world.store(seals("x" if kind == "seal" else "k"), prefix="other:").create([Key(secret="evil")])
    [foreign] = server.admin.hvals("other:keys")
    plain = keylist.dump([Key(secret="evil")])
    entry = {
        "altered": real.replace(b'"ciphertext": "', b'"ciphertext": "AAAA'),
        "oversized": bytes(20_000_000),
        "plain": plain,
        "file": seals("k").seal(plain),
        "bytes": b"[" * 50_000 + b"\xff",
    }.get(kind, foreign)
    names = {"the real one's": real_name, "the successor's": successors_name}
    server.admin.hset(HASH, names.get(name, b"\xff\nforged line"), entry)

    newcomer = world.host()
    world.run(4)
    assert world.live(host) == world.live(newcomer) == before
    assert (host.unopened, host.errors()) == (1, [])
    [warning] = host.warnings()
    assert warning.isprintable()
    world.now += 90 * DAY
    world.run()
    assert len(world.live(host)) == 2
    assert world.live(host) == world.live(newcomer)


def test_the_advice_on_an_ignored_entry_ends_the_warning(world, server, host):
    server.admin.hset(HASH, "n" * 1_000_000, "x")
    world.run(1)
    name = host.warnings()[0].partition("ignored: ")[2].split()[0]
    assert server.admin.hdel(HASH, name)
    world.run(1)
    assert (host.warnings(), host.unopened) == ([], 0)


@pytest.mark.parametrize("flood", [False, True])
def test_a_hash_that_cannot_be_read_is_restored_after_del(world, server, host, flood):
    before, stored = world.live(host), server.admin.hgetall(HASH)
    if flood:
        server.admin.hset(HASH, mapping=dict.fromkeys(range(5000), "x"))
    else:
        server.admin.set(HASH, "x")
    world.run(1)
    assert world.live(host) == before
    assert "DEL it" in host.errors()[0]
    server.admin.delete(HASH)
    world.run(1)
    assert (server.admin.hgetall(HASH), host.errors()) == (stored, [])


def test_a_wrong_seal_ends_a_starting_sidecar_and_changes_nothing(world, server, host):
    stored = server.admin.hgetall(HASH)
    world.host(seals("w"))
    with pytest.raises(FatalError, match="seal key is wrong"):
        world.run()
    assert server.admin.hgetall(HASH) == stored


def test_a_host_that_lacks_the_new_seal_fails_no_login_at_a_rotation(world, host):
    world.hosts.insert(0, moved := world.host(seals("n", "k"), skew=3000))
    world.run()
    world.now += 90 * DAY
    world.run()
    world.now += 10 * MINUTE
    assert host.unopened == 1
    assert world.signer(moved) == world.signer(host) != world.live(host)[-1]


def test_what_is_restored_after_a_reseal_has_the_new_seal(world, server):
    world.host(seals("k", "n"))
    world.run()
    world.store(seals("n", "k")).reseal()
    world.run(1)
    server.admin.flushall()
    world.run(1)
    assert world.store(seals("n")).read()


def test_a_list_too_large_to_read_back_is_refused(world, server):
    with pytest.raises(OperatorError, match="at most 64 KiB"):
        world.store().create([Key(secret="s" * 60_000)])
    assert server.admin.keys() == []


def test_the_documented_commands_are_enough(server):
    allowed = ["+info", "+eval", "+hgetall", "+hsetnx", "+hdel", "+hset"]
    server.admin.execute_command("ACL", "SETUSER", "signer", "on", ">pw", f"~{HASH}", *allowed)
    with World(server.url.replace("//", "//signer:pw@")) as limited:
        host = limited.host()
        limited.run()
        for _ in range(2):
            limited.now += 91 * DAY
            limited.run()
        limited.store().reseal()
        assert (host.problems(), server.admin.hlen(HASH)) == ([], 2)
        server.admin.execute_command("ACL", "SETUSER", "signer", "-hgetall")
        limited.run(1)
        assert "out of reach" in host.errors()[0]

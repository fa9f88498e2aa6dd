"""The shared keys' rules under any history. A stand-in replaces Redis, to try many quickly."""

from contextlib import contextmanager, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from passkey_signer.errors import OperatorError
from passkey_signer.keys import rotation
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.shared import editions
from passkey_signer.times import DAY, MINUTE
from tests.simulation.stand_ins import Redis
from tests.support.shared_keys import HASH, POLICY, World, revoke, seals


@contextmanager
def simulated(policy=POLICY):
    """A world, and the content of its hash."""
    world = World("redis://stand-in", policy)
    with Redis(lambda: world.now).in_place() as redis, world:
        yield world, redis.node.hashes.setdefault(HASH, {})


HOST = st.integers(0, 2)
STEPS = st.one_of(
    st.tuples(st.just("poll"), HOST),
    st.tuples(st.just("restart"), HOST),
    st.tuples(st.just("wait"), st.sampled_from([3000, 6000, 10 * MINUTE, DAY, 91 * DAY])),
    st.tuples(st.just("restore"), st.integers(0, 40)),
    st.tuples(st.just("revoke"), st.integers(0, 3)),
    st.tuples(st.sampled_from(["wipe", "rotate", "init", "run"]), st.just(0)),
)


def command(world, step, number):
    """An operator's command, on whatever Redis holds. Returns the ids that it revoked."""
    store, new = world.store(), {"now": world.now, "secret": rotation.new_secret()}
    with suppress(OperatorError):
        if step == "init":
            store.create([rotation.new_key(new["secret"], world.now)])
        elif step == "rotate":
            store.update(lambda old: rotation.rotate(old, policy=POLICY, **new))
        elif ids := [key.id for key in store.read()][number : number + 1]:
            store.revoke(ids)
            return ids
    return []


@settings(max_examples=60)
@given(st.lists(STEPS, min_size=5, max_size=30))
def test_views_converge_and_what_a_running_host_saw_revoked_stays_so(steps):
    with simulated() as (world, table):
        follow(steps, world, table)


def follow(steps, world, table):
    copies, revoked = [], set()
    witness = world.host()
    for skew in (-3000, 0, 3000):
        world.host(skew=skew)
    world.run(5)
    for step, number in steps:
        copies.append(dict(table))
        if step == "poll":
            world.hosts[1 + number].refresh()
        elif step == "restart":
            world.host(skew=3000 * (number - 1))
            world.hosts[1 + number] = world.hosts.pop()
        elif step == "wait":
            world.now += number
        elif step in ("wipe", "restore"):
            table.clear()
            table.update(copies[number % len(copies)] if step == "restore" else {})
        elif step == "run":
            world.run(3)
        elif ids := command(world, step, number):
            witness.refresh()
            revoked.update(ids)
        assert not revoked & set(world.live(witness))

    world.run(10)
    assert len({tuple(world.live(host)) for host in world.hosts}) == 1
    assert len({world.signer(host) for host in world.hosts}) == 1
    assert not any(host.errors() for host in world.hosts)
    stored = dict(table)
    world.hosts = [world.host()]  # Redis alone now tells a newcomer the same.
    world.run(4)
    assert not revoked & set(world.live(world.hosts[0]))
    assert world.live(world.hosts[0]) == world.live(witness)
    assert table == stored


@pytest.mark.slow
def test_a_year_of_daily_rotations_leaves_a_bounded_set():
    signers = set()
    with simulated(Policy(every=DAY)) as (world, table):
        hosts = [world.host(skew=skew) for skew in (-3000, 3000)]
        for _ in range(365):
            world.now += DAY + 11 * MINUTE
            world.run()
            signers.add(world.signer(hosts[0]))
            assert len(table) <= 3
            assert max(map(len, table.values())) < 2000
            assert max(len(host.keyring().keys) for host in hosts) <= 3
    assert len(signers) > 300


def test_a_resealed_revocation_keeps_its_proof():
    with simulated() as (world, _):
        host = world.host()
        world.run()
        revoke(world, leaked := world.signer(host))
        world.store(seals("n", "k")).reseal()  # Before the host has polled, and it lacks this seal.
        world.run(1)
        assert (leaked in world.live(host), host.unopened) == (False, 2)


def test_the_oldest_revocations_give_way_after_a_thousand():
    held, key = [], [Key(secret="a")]
    for at in range(3):
        ids = [f"{at}-{number}" for number in range(500)]
        held.append(
            editions.successor(held, key, revoking=ids, new_id=str(at), now=at, overlap_end=at)
        )
    assert {key_id[0] for key_id in editions.revocations(held)} == {"1", "2"}
    assert editions.needed(held, 3) == {"2"}

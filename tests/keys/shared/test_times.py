"""Each wait of the shared keys at its edge, and which of the two clocks each rule follows.

The figures are those of docs/shared-keys.md. They are not imported, so a wrong constant fails.
"""

from unittest.mock import patch

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.shared import table
from passkey_signer.times import DAY, HOUR, MINUTE, SECOND
from tests.support.shared_keys import HASH, restore, revoke, seals

OLD, NEW = Key(secret="old"), Key(secret="new")
OVERLAP = DAY + 10 * MINUTE

one_clock_is_wrong = pytest.mark.parametrize(
    ("own", "redis"), [(3 * DAY, 0), (-3 * DAY, 0), (0, 3 * DAY), (0, -3 * DAY)]
)


def store_with(world, *, own, redis):
    """The arguments are the errors of the two clocks."""
    world.redis_skew = redis
    return world.store(skew=own)


def leave_old_to_an_earlier_edition(world):
    world.store().create([OLD])
    world.store().update(lambda _: [NEW])


def latest_edition(store):
    return max(store.entries.stored().values(), key=lambda edition: edition.time)


def has_old(keys):
    return OLD.id in [key.id for key in keys]


def sync_after(world, store, wait):
    world.now += wait
    store.sync()


def test_redis_is_trusted_after_2400_ms_and_is_then_read_less_often(world):
    store = world.store()
    store.sync()
    sync_after(world, store, 2399)
    assert (store.trusted(), store.poll_interval) == (False, 400)
    sync_after(world, store, 1)
    assert (store.trusted(), store.poll_interval) == (True, 1400)


def test_trust_outlasts_a_pause_of_ten_seconds_and_no_more(world):
    store = world.store()
    store.sync()
    sync_after(world, store, 10 * SECOND)
    assert store.trusted()
    sync_after(world, store, 10 * SECOND + 1)
    assert not store.trusted()


def test_a_host_that_stalls_while_it_starts_never_serves_a_revoked_key(world, server, host):
    old_copy, [leaked] = server.admin.dump(HASH), world.live(host)
    stalled = world.host()
    stalled.refresh()
    revoke(world, leaked)
    host.refresh()
    world.now += MINUTE
    restore(server, old_copy)
    stalled.refresh()
    assert world.live(stalled) == []
    world.run()
    assert world.live(stalled) == world.live(host) != [leaked]


def test_setting_this_hosts_clock_makes_no_wait_shorter(world):
    store = world.store()
    store.sync()
    store.clock.own = lambda: world.now + 5 * SECOND
    store.sync()
    assert not store.trusted()


def test_a_command_waits_2400_ms_before_a_change_and_4_s_after_it(world):
    world.store().create([OLD])
    command, start = world.command(), world.now
    command.read()
    assert world.now - start == 2400
    command.revoke([OLD.id])
    assert world.now - start == 2400 + 4000


def test_a_command_gives_up_within_20_s_if_redis_keeps_losing_the_keys(world, server):
    world.store().create([OLD])
    command, start = world.command(), world.now

    class Wiper:
        refresh = staticmethod(server.admin.flushall)

    world.hosts.append(Wiper)
    with pytest.raises(OperatorError, match="keeps losing its latest keys"):
        command.read()
    assert 19 * SECOND < world.now - start <= 20 * SECOND


def test_a_silent_redis_holds_up_a_command_for_one_second_an_attempt(world):
    with patch.object(table, "Link", wraps=table.Link) as link:
        world.store()
    assert link.call_args.kwargs == {"timeout_seconds": 1}


def test_a_step_of_redis_clock_shows_after_30_s(world):
    store = world.store()
    store.sync()
    world.redis_skew = HOUR
    sync_after(world, store, 30 * SECOND - 1)
    assert store.clock.agrees()
    sync_after(world, store, 1)
    assert not store.clock.agrees()


def test_the_last_reading_of_redis_clock_stays_when_info_fails(world, server):
    store = store_with(world, own=0, redis=HOUR)
    store.sync()
    server.admin.execute_command("ACL SETUSER default -info")
    sync_after(world, store, MINUTE)
    assert store.clock.redis() == world.now + HOUR


@pytest.mark.parametrize("sign", [1, -1])
def test_the_later_clock_schedules_if_the_clocks_are_within_a_minute(world, sign):
    near, far = world.store(skew=sign * MINUTE), world.store(skew=sign * (MINUTE + 1))
    near.sync()
    far.sync()
    assert near.clock.agrees()
    assert near.clock.for_scheduling() == world.now + max(0, sign * MINUTE)
    assert not far.clock.agrees()
    with pytest.raises(OperatorError, match="must agree within 1m"):
        far.clock.for_scheduling()


@one_clock_is_wrong
def test_a_key_that_cannot_wait_for_the_clocks_is_dated_by_the_earlier_one(world, own, redis):
    """A later date would delay the key's rotation."""
    world.redis_skew = redis
    host = world.host(skew=own)
    world.run()
    [first] = host.keyring().keys
    revoke(world, first.id, skew=own)
    [replacement] = world.store().read()
    assert first.rotated_at == replacement.rotated_at == world.now + min(own, redis)
    assert host.read_at == world.now + own


@one_clock_is_wrong
def test_redis_clock_orders_an_edition_and_the_later_clock_ends_its_overlap(world, own, redis):
    store = store_with(world, own=own, redis=redis)
    store.create([OLD])
    edition = latest_edition(store)
    assert edition.time == world.now + redis
    assert edition.overlap_end == world.now + max(own, redis) + OVERLAP


def test_an_edition_is_dated_a_minute_ahead_if_an_entry_does_not_open(world):
    world.store().create([OLD])
    world.store(seals("n", "k")).update(lambda keys: keys)
    store = world.store()
    store.update(lambda keys: keys)
    assert latest_edition(store).time == world.now + MINUTE


@one_clock_is_wrong
@pytest.mark.parametrize("age", [0, 2 * DAY])
def test_an_overlap_ends_by_a_hosts_own_clock_and_for_a_writer_by_the_earlier_clock(
    world, own, redis, age
):
    leave_old_to_an_earlier_edition(world)
    world.now += age
    store, adopted = store_with(world, own=own, redis=redis), []
    for _ in range(2):  # The second poll trusts Redis.
        store.poll(adopted.append, starting=False)
        world.now += 3 * SECOND
    assert [has_old(keys) for keys in adopted] == [age + own < OVERLAP] * 3
    in_overlap = age + min(own, redis) < OVERLAP
    assert has_old(store.read()) == in_overlap
    assert has_old(store.update(lambda _: [NEW])) == in_overlap


@one_clock_is_wrong
@pytest.mark.parametrize("age", [0, 2 * DAY])
def test_an_edition_that_has_ended_by_either_clock_is_not_restored(world, server, own, redis, age):
    leave_old_to_an_earlier_edition(world)
    world.now += age
    store = store_with(world, own=own, redis=redis)
    store.sync()
    server.admin.flushall()
    store.sync()
    assert server.admin.hlen(HASH) == (2 if age + max(own, redis) < OVERLAP else 1)


@one_clock_is_wrong
def test_an_edition_that_keeps_an_old_key_ended_is_restored_by_any_host(world, server, own, redis):
    leave_old_to_an_earlier_edition(world)
    [second] = set(server.admin.hkeys(HASH)) - {b"after-nothing.0"}
    world.now += OVERLAP + HOUR
    world.store().update(lambda keys: keys)
    store = store_with(world, own=own, redis=redis)
    store.sync()
    server.admin.hdel(HASH, second)
    store.sync()
    world.redis_skew = 0
    assert not has_old(world.store().read())


@pytest.mark.parametrize(("own", "redis"), [(0, 0), (3 * DAY, 0), (0, 3 * DAY)])
def test_an_edition_is_removed_six_hours_after_it_has_ended_by_both_clocks(
    world, server, own, redis
):
    leave_old_to_an_earlier_edition(world)
    store = store_with(world, own=own, redis=redis)
    for wait, stays in ((OVERLAP + 6 * HOUR - 1, True), (1, False)):
        world.now += wait
        store.update(lambda keys: keys)
        assert server.admin.hexists(HASH, "after-nothing.0") == stays


def test_the_33rd_edition_replaces_all_others(world, server):
    store, sizes = world.store(), []
    store.create([OLD])
    for _ in range(32):
        store.update(lambda keys: keys)
        sizes.append(server.admin.hlen(HASH))
    assert sizes == [*range(2, 33), 1]

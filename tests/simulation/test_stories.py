"""What seeds have found, told directly: a seed's run changes with the timing of the code."""

import random

import pytest

from passkey_signer.keys.defaults import POLL_INTERVAL, RESTORE_TIME
from passkey_signer.times import DAY, HOUR, MINUTE, SECOND
from tests.simulation.fleet import Fleet
from tests.simulation.promises import LEAD_IS_MEASURED


@pytest.fixture
def fleet():
    """Three hosts that are ready."""
    with Fleet(random.Random(0)) as fleet:
        for _ in range(3):
            fleet.join()
        fleet.run(5 * SECOND)
        yield fleet


def test_revoke_outlasts_a_loss_that_the_command_does_not_see(fleet):
    """Seed 1000118. Redis loses the revocation, one host polls, and another host restores it."""
    first, unlucky, restorer = fleet.hosts
    [leaked], old_copy, missed = unlucky.live(), fleet.redis.copy(), []
    lost_at = fleet.now + RESTORE_TIME + POLL_INTERVAL - 100
    first.next_poll, unlucky.next_poll = lost_at, lost_at + 1
    restorer.next_poll = lost_at - 1000

    def after_work():
        if fleet.now == lost_at:
            fleet.redis.load(old_copy)
        elif fleet.now == lost_at + 1:
            missed.append(leaked in unlucky.live())
            restorer.keys.refresh()

    fleet.after_work = after_work
    assert fleet.command("revoke", leaked)["changed"]
    assert (missed, leaked in unlucky.live()) == ([True], False)


def test_a_host_whose_clock_was_just_corrected_issues_good_tokens(fleet):
    """Seed 1000073. The host last compared the clocks while both were ahead."""
    corrected, verifier, _ = fleet.hosts
    corrected.clock_error = fleet.redis_clock_error = HOUR
    fleet.run(LEAD_IS_MEASURED)
    corrected.clock_error = 0
    assert verifier.verify(corrected.issue()) == "OK"


def wait(fleet, duration):
    fleet.skip(duration)
    fleet.run(10 * SECOND)


@pytest.mark.parametrize("redis_error", [0, 1095 * DAY, -1095 * DAY])
def test_a_stale_host_brings_no_expired_key_back(fleet, redis_error):
    """Seed 73000123. Redis gets the first and third editions. The second had ended the first."""
    stale, healthy, _ = fleet.hosts
    [expired] = stale.live()
    fleet.key_service.refused.add(stale.name)
    fleet.command("rotate")
    wait(fleet, 2 * DAY)
    fleet.command("rotate")
    fleet.redis_clock_error = redis_error
    wait(fleet, MINUTE)
    fleet.redis.node.hashes.clear()
    healthy.keys.refresh()
    stale.keys.refresh()
    fleet.command("revoke", *healthy.live())
    assert len(healthy.live()) == 1
    assert expired not in healthy.live()


@pytest.mark.parametrize("change", ["revoke", "rotate"])
def test_a_command_names_the_retired_entry_that_hides_a_key(fleet, change):
    """Seed 73000190. Only the first edition opens, and a revocation leaves it with no key."""
    host = fleet.hosts[0]
    [first] = host.live()
    fleet.command(change, *[first] * (change == "revoke"))
    [hidden] = host.live() - {first}
    [entries], [before] = fleet.redis.node.hashes.values(), fleet.redis.copy().hashes.values()
    fleet.key_service.latest = 2
    fleet.command("reseal")
    entries.update({name: entry for name, entry in before.items() if b"nothing" not in name})
    fleet.run(5 * SECOND)
    fleet.key_service.oldest = 2
    for words in [("revoke", hidden), *[("list",), ("check",)] * (change == "revoke")]:
        assert "is retired). Give every seal" in fleet.command(*words)
    wait(fleet, 10 * MINUTE)
    assert fleet.command("revoke", hidden)["changed"]


def test_a_command_that_brings_an_expired_key_back_warns_of_the_entry_it_cannot_open(fleet):
    """Seed 91001456, a documented limit. Only the edition that ended the key does not open."""
    host = fleet.hosts[0]
    [expired] = host.live()
    fleet.command("rotate")
    [entries] = fleet.redis.node.hashes.values()
    second = {name: entry for name, entry in entries.items() if b"nothing" not in name}
    wait(fleet, DAY + HOUR)
    fleet.command("rotate")
    fleet.key_service.latest = 2
    fleet.command("reseal")
    entries.update(second)
    fleet.run(5 * SECOND)
    fleet.key_service.oldest = 2
    report = fleet.command("revoke", *host.live())
    assert expired in host.live()
    assert "entries that are ignored" in str(report["warnings"])
    fleet.command("revoke", expired)
    assert expired not in host.live()

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from passkey_signer.keys import sources
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import DAY, HOUR, MINUTE


class Host:
    def __init__(self, folder):
        self.folder, self.now = folder, 1_800_000_000_000

    def start(self, *, strict=False):
        source = sources.choose(sources.KeyOptions(state_dir=self.folder), {}, self.now)
        policy = Policy(every=90 * DAY)
        return KeyManager(source, policy=policy, strict=strict, clock=lambda: self.now)

    def states(self, manager):
        return [state for _, state in manager.keyring().at(self.now).states]


@pytest.fixture
def host(folder):
    return Host(folder)


@pytest.mark.slow
def test_a_year_with_restarts_rotates_on_schedule(host):
    start, manager, first_signed = host.now, host.start(), {}
    while host.now < start + 365 * DAY:
        if (host.now - start) % (7 * DAY) == 0:
            manager = host.start()
        manager.refresh()
        first_signed.setdefault(manager.keyring().at(host.now).current.id, host.now)
        assert len(manager.keyring().keys) <= 2
        assert manager.errors() == manager.warnings() == []
        host.now += 10 * MINUTE
    gaps = [later - earlier for earlier, later in pairwise(first_signed.values())]
    assert gaps == [90 * DAY + 10 * MINUTE] * 4


def test_a_long_power_off_gives_one_staged_rotation(host):
    host.start()
    host.now += 1000 * DAY
    manager = host.start()
    manager.refresh()
    assert host.states(manager) == ["staged", "current"]
    assert manager.next_rotation() == host.now + 10 * MINUTE
    host.now += 1000 * DAY  # Off again, in the middle of that rotation.
    manager = host.start()
    manager.refresh()
    assert host.states(manager) == ["staged", "current"]


def test_sidecars_that_share_a_file_make_one_first_key_and_rotate_once(host):
    with ThreadPoolExecutor(8) as threads:
        managers = list(threads.map(lambda _: host.start(), range(8)))
        assert len({manager.keyring().keys[0].id for manager in managers}) == 1
        host.now += 90 * DAY + HOUR
        list(threads.map(KeyManager.refresh, managers))
    assert len({manager.keyring().at(host.now).digest for manager in managers}) == 1
    assert [host.states(manager) for manager in managers] == [["staged", "current"]] * 8
    assert not any(manager.errors() for manager in managers)


def test_a_broken_file_is_not_rotated_over(host):
    manager = host.start()
    (host.folder / "keys.json").write_text("[{")
    host.now += 91 * DAY
    manager.refresh()
    assert (host.folder / "keys.json").read_text() == "[{"
    assert host.states(manager) == ["current"]


def test_strict_refuses_a_weak_key_on_reload_too(host):
    manager = host.start(strict=True)
    before = manager.keyring()
    (host.folder / "keys.json").write_text('[{"secret": "weak"}]')
    manager.refresh()
    assert manager.keyring() is before
    assert "--strict" in manager.errors()[0]

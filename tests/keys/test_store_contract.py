"""One schedule, in a file and in every kind of Redis."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import pytest

from passkey_signer.errors import OperatorError
from passkey_signer.keys import rotation
from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.times import DAY, MINUTE
from tests.support.redis_servers import RedisServers
from tests.support.shared_keys import POLICY, World, seals

SLOW = pytest.mark.slow


@pytest.fixture(
    scope="module",
    params=[
        "file",
        "single",
        *(pytest.param(kind, marks=SLOW) for kind in ("sentinel", "cluster")),
    ],
)
def url(request, tmp_path_factory):
    if request.param == "file":
        yield None
        return
    with RedisServers(tmp_path_factory.mktemp("redis")) as servers:
        made = getattr(servers, request.param)()
        yield made.url if request.param == "single" else made[0]


class Keys:
    """Each step is a new process, which knows only what is stored."""

    def __init__(self, world, path):
        self.world, self._path = world, path

    def open(self, sealed_by=None):
        if self._path:
            return KeyFile(self._path, sealed_by or seals("k"))
        return self.world.store(sealed_by)

    def create(self, *secrets):
        return self.open().create([rotation.new_key(s, self.world.now) for s in secrets])

    def rotate(self, secret, step=rotation.rotate):
        now = self.world.now
        return self.open().update(lambda old: step(old, now=now, policy=POLICY, secret=secret))

    def revoke(self, *secrets):
        ids, now = [Key(secret=secret).id for secret in secrets], self.world.now
        if self._path:
            self.open().update(lambda old: rotation.revoke(old, ids, now=now, secret="fresh"))
        else:
            with patch.object(rotation, "new_secret", lambda: "fresh"):
                self.open().revoke(ids)

    def after(self, wait=0):
        self.world.now += wait
        states = Keyring(self.open().read()).at(self.world.now).states
        return {key.secret: state for key, state in states if state != "expired"}


@pytest.fixture
def keys(url, folder):
    with World(url or "redis://unused", prefix=f"{folder.name}:") as world:
        keys = Keys(world, None if url else folder / "keys.json")
        assert keys.create("a")
        yield keys


def test_a_second_list_is_never_created(keys):
    assert not keys.create("b")
    assert keys.after() == {"a": "current"}


def test_a_rotation_goes_through_its_stages(keys):
    keys.rotate("b")
    with pytest.raises(OperatorError, match="is staged"):
        keys.rotate("c")
    assert keys.after(10 * MINUTE - 1) == {"b": "staged", "a": "current"}
    assert keys.after(1) == {"b": "current", "a": "previous"}
    assert keys.after(DAY - 1) == {"b": "current", "a": "previous"}
    assert keys.after(1) == {"b": "current"}
    keys.rotate("c")
    assert keys.after() == {"c": "staged", "b": "current"}


def test_racing_writers_make_one_successor(keys):
    assert keys.rotate("early", rotation.rotate_if_due) is None
    keys.world.now += 90 * DAY
    with ThreadPoolExecutor(8) as pool:
        made = list(pool.map(lambda n: keys.rotate(f"b{n}", rotation.rotate_if_due), range(8)))
    assert sum(result is not None for result in made) == 1
    assert sorted(keys.after().values()) == ["current", "staged"]


@pytest.mark.parametrize(
    ("revoked", "wait", "left"),
    [
        ("b", 0, "a"),
        ("a", 0, "b"),
        ("b", 10 * MINUTE, "a"),
        ("a", 10 * MINUTE, "b"),
        ("ab", 0, "fresh"),
    ],
)
def test_a_revocation_leaves_a_signer_that_other_hosts_have(keys, revoked, wait, left):
    keys.rotate("b")
    keys.world.now += wait
    keys.revoke(*revoked)
    assert keys.after() == keys.after(400 * DAY) == {left: "current"}


def test_resealing_moves_to_the_first_seal(keys):
    keys.rotate("b")
    before = keys.open().read()
    keys.open(seals("n", "k")).reseal()
    assert keys.open(seals("n")).read() == before
    with pytest.raises(OperatorError, match="seal key is wrong"):
        keys.open().read()


def test_a_wrong_seal_changes_nothing(keys):
    wrong = keys.open(seals("w"))
    for attempt in (wrong.read, wrong.reseal, lambda: wrong.update(lambda _: [Key(secret="b")])):
        with pytest.raises(OperatorError, match="seal key is wrong"):
            attempt()
    assert keys.after() == {"a": "current"}

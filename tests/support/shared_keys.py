"""Shared keys in this process, with every clock in the test's hands, Redis' clock too."""

from contextlib import ExitStack
from dataclasses import replace

from passkey_signer.keys import rotation
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import Seals
from passkey_signer.keys.seals.seal_key import SealKey
from passkey_signer.keys.shared.commands import CommandKeys
from passkey_signer.keys.shared.store import SharedKeys
from passkey_signer.keys.shared.table import Table
from passkey_signer.keys.sources import SHARED, Source
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.times import DAY, SECOND
from tests.support.stopwatch import Stopwatch

HASH = "passkey-signer:keys"
POLICY = Policy(every=90 * DAY)


def seals(*letters):
    return Seals([SealKey(letter.encode() * 32) for letter in letters])


def rotate(world, store=None):
    """Returns the id of the staged key."""
    secret, store = rotation.new_secret(), store or world.store()
    store.update(lambda old: rotation.rotate(old, now=world.now, policy=POLICY, secret=secret))
    return Key(secret=secret).id


def revoke(world, *ids, **options):
    world.store(**options).revoke(ids)


def restore(server, dump):
    server.admin.restore(HASH, 0, dump, replace=True)


class World:
    def __init__(self, url, policy=POLICY, **options):
        self.hosts = []
        self.redis_skew = 0
        self._options = {"address": parse_url(url), **options}
        self._policy = policy
        self._stopwatch = Stopwatch(self._pass)
        self._stack = ExitStack()
        self.now = 1_800_000_000_000

    def __enter__(self):
        self._stack.enter_context(self._stopwatch.in_place())
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def now(self):
        return self._stopwatch.elapsed

    @now.setter
    def now(self, value):
        self._stopwatch.elapsed = value

    def store(self, sealed_by=None, *, skew=0, ignored=(), **options):
        """Unlike `command`, this store does not wait until it can trust Redis."""
        table = _Table(RedisOptions(**self._options | options), lambda: self.now + self.redis_skew)
        store = SharedKeys(
            table,
            sealed_by or seals("k"),
            clock=lambda: self.now + skew,
            policy=self._policy,
            key_variables=ignored,
        )
        self._stack.callback(store.close)
        return store

    def command(self, **options):
        """What a `keys` command works on. The hosts poll while it waits."""
        return CommandKeys(self.store(**options))

    def host(self, sealed_by=None, *, skew=0, ignored=(), **options):
        store = self.store(sealed_by, skew=skew, ignored=ignored, **options)
        manager = KeyManager(
            Source(SHARED, [], store, ignored=ignored),
            policy=self._policy,
            strict=False,
            clock=lambda: self.now + skew,
        )
        self.hosts.append(manager)
        return manager

    def run(self, seconds=4):
        """Every host polls once a second. The default is enough for a host to trust Redis."""
        for _ in range(seconds):
            self._pass(SECOND)

    def live(self, host):
        return [key.id for key in host.keyring().at(self.now).live]

    def signer(self, host):
        return host.keyring().at(self.now).current.id

    def _pass(self, duration):
        self.now += duration
        for host in self.hosts:
            host.refresh()


class _Table(Table):
    def __init__(self, options, clock):
        super().__init__(options)
        self._clock = clock

    def node(self):
        node = super().node()
        return replace(node, time=node.time and self._clock())

"""Shared keys in this process, with the clock and the stopwatch in the test's hands."""

from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import Seals
from passkey_signer.keys.seals.seal_key import SealKey
from passkey_signer.keys.shared.manager import SharedKeyManager
from passkey_signer.keys.shared.store import SharedKeys
from passkey_signer.keys.shared.table import Table
from passkey_signer.keys.sources import SHARED, Source
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.times import DAY, SECOND

HASH = "passkey-signer:keys"
POLICY = Policy(every=90 * DAY)


def seals(*letters):
    return Seals([SealKey(letter.encode() * 32) for letter in letters])


def table_at(url, **options):
    return Table(RedisOptions(address=parse_url(url), **options))


class World:
    def __init__(self, make_table, policy=POLICY):
        self.now = 1_800_000_000_000
        self.hosts = []
        self._make_table = make_table
        self._policy = policy
        self._stores = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for store in self._stores:
            store.close()

    def store(self, sealed_by=None, *, skew=0, **options):
        """What a `keys` command works on."""
        store = SharedKeys(
            self._make_table(**options),
            sealed_by or seals("k"),
            clock=lambda: self.now + skew,
            policy=self._policy,
        )
        self._stores.append(store)
        return store

    def host(self, sealed_by=None, *, skew=0, ignored=(), **options):
        store = self.store(sealed_by, skew=skew, **options)
        manager = SharedKeyManager(
            Source(SHARED, [], store, ignored=ignored),
            store,
            policy=self._policy,
            strict=False,
            clock=lambda: self.now + skew,
            stopwatch=lambda: self.now / SECOND,
        )
        self.hosts.append(manager)
        return manager

    def run(self, seconds=8):
        """Every host polls once a second."""
        for _ in range(seconds):
            self.now += SECOND
            for host in self.hosts:
                host.refresh()

    def live(self, host):
        return [key.id for key in host.keyring().at(self.now).live]

    def signer(self, host):
        return host.keyring().at(self.now).current.id

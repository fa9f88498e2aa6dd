"""Sidecars that come, go and change their flags, and logins that cross between them."""

import json
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from passkey_signer.keys.rotation import new_secret
from passkey_signer.times import MINUTE, from_datetime, system_clock
from passkey_signer_client import SignerClient, SignerError
from tests.drill.fleet import PATIENT, SKEWS, Tally
from tests.support.key_services import private_file
from tests.support.programs import eventually
from tests.support.sidecar import Sidecar

CALLERS = 4
SCHEDULE = ("--rotate-every", "20m", "--grace", "1h")


class SharedFleet:
    """Every clock runs, 3 s from its neighbour's, and `advance` moves them all."""

    def __init__(self, folder, redis, url, deadline=PATIENT):
        """`redis` is the `RedisServers`, which need a fake clock if `advance` is used."""
        self._redis_servers = redis
        self.folder = folder
        self._deadline = deadline
        self.redis = ["--replay-store", url]
        self.seal = self.new_seal("seal")
        self.operator = Sidecar(folder / "operator", clock="+0")
        self.hosts = []
        self.tally = Tally()
        self._skews = {self.operator: 0}
        self._offset = 0
        self._routes = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for sidecar in self._skews:
            sidecar.close()

    @property
    def shared(self):
        return ["--shared-keys", *self.redis, *self.seal]

    def new_seal(self, name):
        return ["--seal-key-file", private_file(self.folder / name, new_secret())]

    def keys(self, *arguments):
        return self.operator.json("keys", *arguments, *self.shared)

    def make(self, *flags, env=None):
        number = len(self._skews)
        skew = SKEWS[number % len(SKEWS)]
        host = Sidecar(
            self.folder / f"host{number}", *flags, env=env, clock=f"{self._offset + skew:+}"
        )
        host.client = SignerClient(host.socket, timeout=self._deadline)  # With retries.
        self._skews[host] = skew
        return host

    def join(self, count, *flags, env=None):
        hosts = [self.make(*flags, env=env) for _ in range(count)]
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda host: until_ready(host.start()), hosts))
        self.hosts = self.hosts + hosts

    def leave(self):
        leaving, *self.hosts = self.hosts
        self.after_logins(4 * CALLERS)
        eventually(lambda: all(leaving not in route for route in list(self._routes.values())))
        assert leaving.stop() == 0

    def roll(self, *flags, env=None):
        """Restart each host with other flags and variables, while logins still go to it."""
        for host in self.hosts:
            assert host.stop() == 0
            host.flags = [str(flag) for flag in flags]
            host.env = {k: v for k, v in host.env.items() if "CHALLENGE" not in k} | (env or {})
            until_ready(host.start())
            self.after_logins(20)

    def advance(self, milliseconds):
        self._offset += milliseconds
        self._redis_servers.set_clock(self._offset)
        for sidecar, skew in self._skews.items():
            sidecar.set_clock(f"{self._offset + skew:+}")

    def agreed(self):
        return len({host.client.get_status().keys_digest for host in self.hosts}) == 1

    def stage(self):
        """Let the hosts rotate by themselves, and return the staged key."""
        self.advance(21 * MINUTE)
        first = lambda: self.hosts[0].client.get_status().keys[0]  # noqa: E731
        eventually(lambda: first().state == "staged" and self.agreed(), within=60)
        return first()

    def switch(self, staged):
        """Go through the staged key's activation. True if hosts signed with different keys."""
        self.advance(from_datetime(staged.activate_time) - 2000 - system_clock() - self._offset)
        split = len({host.client.issue_challenge().key_id for host in self.hosts}) > 1
        self.after_logins(20)
        self.advance(30_000)
        assert {host.client.issue_challenge().key_id for host in self.hosts} == {staged.id}
        return split

    def plain_export(self):
        path = self.folder / f"export-{time.monotonic_ns()}.json"
        self.keys("export", "--keys-file", path)
        self.operator.run("keys", "unseal", "--keys-file", path, *self.seal)
        return json.loads(path.read_text())

    @contextmanager
    def frozen(self):
        for host in self.hosts:
            host.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            for host in self.hosts:
                host.process.send_signal(signal.SIGCONT)

    def after_logins(self, count):
        goal = len(self.tally.used) + count
        eventually(lambda: len(self.tally.used) >= goal, within=120)

    @contextmanager
    def under_load(self):
        over = threading.Event()

        def caller(number):
            dice = random.Random(number)
            while not over.wait(0.01):
                self._routes[number] = dice.sample(self.hosts, 2)
                self._log_in(*self._routes[number])

        with ThreadPoolExecutor(CALLERS) as pool:
            callers = [pool.submit(caller, number) for number in range(CALLERS)]
            try:
                self.after_logins(20)
                yield
                self.after_logins(20)
            finally:
                over.set()
            for finished in callers:
                finished.result()

    def _log_in(self, issuer, verifier):
        try:
            with self.tally.timing():
                login = issuer.issue(ttl=3600)
            with self.tally.timing():
                verifier.client.verify_challenge(**login)
        except SignerError as error:
            self.tally.failures[error.reason or "no answer"] += 1
            return
        self.tally.used.append(login)
        self.tally.replays += issuer.outcome(login) == "OK"


def until_ready(host):
    eventually(host.client.is_serving, within=60)
    return host

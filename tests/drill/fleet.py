"""Three sidecars on one store, and logins that cross between them."""

import asyncio
import shutil
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import permutations

from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.times import system_clock
from passkey_signer_client import AsyncSignerClient, SignerError
from tests.support.programs import eventually
from tests.support.sidecar import Sidecar

SKEWS = (-3000, 0, 3000)
CALLERS = 24
ROUTES = list(permutations(range(3)))


@dataclass
class Tally:
    used: list = field(default_factory=list)
    """The logins that succeeded."""
    failures: Counter = field(default_factory=Counter)
    replays: int = 0
    """Verifications of a used token that succeeded."""
    slowest: float = 0


class Fleet:
    def __init__(self, folder, *flags):
        self._stack = ExitStack()
        self.now = system_clock()
        self.operator = Sidecar(folder / "operator", clock=self.now)
        self.operator.run("keys", "init")
        self.hosts = []
        for number, skew in enumerate(SKEWS):
            keys = folder / f"keys{number}.json"
            shutil.copy(self.operator.keys_file, keys)
            host = Sidecar(
                folder / f"host{number}", "--keys-file", keys, *flags, clock=self.now + skew
            )
            host.keys_file = keys
            self.hosts.append(host)
        self.tally = Tally()

    def __enter__(self):
        with ExitStack() as stack:
            for host in self.hosts:
                stack.callback(host.close)
                host.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def advance(self, milliseconds):
        self.now += milliseconds
        self.operator.set_clock(self.now)
        for host, skew in zip(self.hosts, SKEWS, strict=True):
            host.set_clock(self.now + skew)

    def deliver_keys(self, host):
        draft = host.keys_file.with_suffix(".new")
        shutil.copy(self.operator.keys_file, draft)
        draft.rename(host.keys_file)
        newest = KeyFile(host.keys_file).read()[0].id
        eventually(lambda: host.client.get_status().keys[0].id == newest)

    def after_logins(self, count):
        goal = len(self.tally.used) + count
        eventually(lambda: len(self.tally.used) >= goal, within=120)

    def after_failures(self, count):
        goal = self.tally.failures.total() + count
        eventually(lambda: self.tally.failures.total() >= goal, within=60)

    @contextmanager
    def under_load(self):
        """Logins run all through the block. Afterwards each used token is tried once more."""
        over = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            load = thread.submit(asyncio.run, self._load(over))
            try:
                yield
            finally:
                over.set()
            load.result()

    async def _load(self, over):
        clients = [AsyncSignerClient(host.socket) for host in self.hosts]

        async def caller(number):
            for turn in range(number, 10**6):
                if over.is_set():
                    return
                await self._log_in(*ROUTES[turn % len(ROUTES)], clients)

        await asyncio.gather(*map(caller, range(CALLERS)))
        used = self.tally.used
        for start in range(0, len(used), 500):
            logins = enumerate(used[start : start + 500])
            reasons = await asyncio.gather(
                *(self._replay(clients[n % 3], one) for n, one in logins)
            )
            # Any other refusal, an outage above all, would prove nothing about the record.
            assert set(reasons) <= {"OK", "REPLAYED"}, set(reasons)
        for client in clients:
            await client.close()

    async def _log_in(self, issuer, verifier, thief, clients):
        try:
            issued = await self._timed(clients[issuer].issue_challenge("zoë", ttl=3600))
            login = {"user_id": "zoë", "challenge": issued.challenge, "token": issued.token}
            await self._timed(clients[verifier].verify_challenge(**login))
        except SignerError as error:
            self.tally.failures[error.reason or "no answer"] += 1
            return
        self.tally.used.append(login)
        await self._replay(clients[thief], login)

    async def _replay(self, client, login):
        try:
            await client.verify_challenge(**login)
        except SignerError as error:
            return error.reason
        self.tally.replays += 1
        return "OK"

    async def _timed(self, call):
        started = time.monotonic()
        try:
            return await call
        finally:
            self.tally.slowest = max(self.tally.slowest, time.monotonic() - started)

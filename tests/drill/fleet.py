"""Three sidecars on one store, and logins that cross between them."""

import asyncio
import shutil
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from itertools import permutations

from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.times import system_clock
from passkey_signer_client import AsyncSignerClient, SignerError
from tests.support.programs import eventually
from tests.support.sidecar import Sidecar

SKEWS = (-3000, 0, 3000)
CALLERS = 24
DEADLINE = 5
"""Seconds, the clients' default."""
PATIENT = 60
"""Seconds: a deadline for drills that freeze the hosts themselves, or that share their machine."""
FULL_SIZE = 20_000
"""The logins of `make drill`."""
ROUTES = list(permutations(range(3)))


def deadline_for(logins):
    """The short form runs among other tests, and must not depend on the machine's speed."""
    return DEADLINE if logins >= FULL_SIZE else PATIENT


@dataclass
class Tally:
    used: list = field(default_factory=list)
    """The logins that succeeded."""
    failures: Counter = field(default_factory=Counter)
    replays: int = 0
    """Verifications of a used token that succeeded."""
    slowest: float = 0
    note: str = ""
    time_limit: tuple[float, float] | None = None
    """Seconds that something took, and its limit. Only the full drill judges this."""

    @contextmanager
    def timing(self):
        started = time.monotonic()
        try:
            yield
        finally:
            self.slowest = max(self.slowest, time.monotonic() - started)


class Fleet:
    def __init__(self, folder, *flags, deadline=DEADLINE, retries=True):
        self._callers = {"timeout": deadline, "retries": retries}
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

    def until_every_host_verifies(self):
        eventually(lambda: all(h.outcome(h.issue()) == "OK" for h in self.hosts), within=60)

    def verify_at_once(self, count, trouble, seconds):
        """That many callers start to verify during `trouble`, which lasts that long."""

        async def crowd():
            async with self._clients() as clients:
                logins = await asyncio.gather(*(self._issue(clients[0]) for _ in range(count)))
                with trouble:
                    calls = asyncio.gather(
                        *(self._verify(clients[n % 3], one) for n, one in enumerate(logins))
                    )
                    await asyncio.sleep(seconds)
                await calls

        asyncio.run(crowd())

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

    @asynccontextmanager
    async def _clients(self):
        """A client of each host. At the end they try each used token once more."""
        clients = [AsyncSignerClient(host.socket, **self._callers) for host in self.hosts]
        yield clients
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

    async def _load(self, over):
        async def caller(number):
            for turn in range(number, 10**6):
                if over.is_set():
                    return
                issuer, verifier, thief = (clients[n] for n in ROUTES[turn % len(ROUTES)])
                used = (login := await self._issue(issuer)) and await self._verify(verifier, login)
                # Batching keeps callers in step: if all replayed, an outage might meet no login.
                if used and number % 2:
                    await self._replay(thief, login)

        async with self._clients() as clients:
            await asyncio.gather(*map(caller, range(CALLERS)))

    async def _issue(self, client):
        if issued := await self._counted(client.issue_challenge("zoë", ttl=3600)):
            return {"user_id": "zoë", "challenge": issued.challenge, "token": issued.token}
        return None

    async def _verify(self, client, login):
        if verified := await self._counted(client.verify_challenge(**login)):
            self.tally.used.append(login)
        return verified

    async def _replay(self, client, login):
        try:
            await client.verify_challenge(**login)
        except SignerError as error:
            return error.reason
        self.tally.replays += 1
        return "OK"

    async def _counted(self, call):
        try:
            with self.tally.timing():
                return await call
        except SignerError as error:
            self.tally.failures[error.reason or "no answer"] += 1
            return None

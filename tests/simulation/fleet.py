"""Sidecars and `keys` commands, made of the real classes, in one thread and on simulated time."""

import asyncio
import json
import os
from contextlib import ExitStack
from types import SimpleNamespace
from unittest.mock import patch

from click.testing import CliRunner

from passkey_signer.cli.keys import keys as keys_command
from passkey_signer.errors import CallError, FatalError, OperatorError
from passkey_signer.keys import defaults
from passkey_signer.keys.manager import KeyManager
from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.envelope import Seals
from passkey_signer.keys.seals.options import SealOptions
from passkey_signer.keys.shared.store import open_shared
from passkey_signer.keys.sources import SHARED, Source
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.replay.ledger import Ledger
from passkey_signer.replay.redis import RedisStore
from passkey_signer.signer import IssueRequest, Signer
from passkey_signer.times import HOUR, MINUTE, SECOND
from tests.simulation import stand_ins
from tests.support.stopwatch import Stopwatch

START = 1_800_000_000_000
POLICY = Policy(every=defaults.PERIOD)
TTL = 2 * MINUTE
CLOCK_SKEW = 5 * MINUTE
UPKEEP_INTERVAL = 15 * SECOND


class Host:
    def __init__(self, fleet, name, clock_error):
        self.name, self.clock_error = name, clock_error
        self.paused = False
        self.started_at = self.next_poll = self.next_upkeep = fleet.now
        self._fleet = fleet
        options = RedisOptions(address=parse_url(f"redis://{name}"))
        shared = open_shared(options, fleet.seals(name), clock=self.clock, policy=POLICY)
        self.keys = KeyManager(
            Source(SHARED, [], shared), policy=POLICY, strict=False, clock=self.clock
        )
        store = RedisStore(options, skew=CLOCK_SKEW, timeout=MINUTE)
        self._ledger = Ledger(store, timeout=MINUTE, max_in_flight=100)
        self._signer = Signer(
            keyring=self.keys.keyring,
            ledger=self._ledger,
            clock=self.clock,
            default_ttl=TTL,
            max_ttl=HOUR,
        )

    def __repr__(self):
        return self.name

    def clock(self):
        return self._fleet.now + self.clock_error

    @property
    def ready(self):
        return bool(self.keys.keyring().keys)

    def live(self):
        return {key.id for key in self.keys.keyring().at(self.clock()).live}

    def says(self):
        return "\n".join(problem.text for problem in self.keys.problems())

    def work(self):
        now = self._fleet.now
        if now >= self.next_upkeep:
            self._fleet.loop.run_until_complete(self._ledger.maintain(self.clock(), HOUR))
            self.next_upkeep = now + UPKEEP_INTERVAL
        if now >= self.next_poll:
            self.keys.refresh()
            self.next_poll = now + self.keys.poll_interval

    def issue(self):
        """The new token, or None."""
        [issued] = self._signer.issue([IssueRequest(user_id="zoë", purpose="", ttl=None)])
        return None if isinstance(issued, CallError) else issued

    def verify(self, issued):
        request = SimpleNamespace(
            user_id="zoë",
            purpose="",
            challenge=issued.challenge,
            token=issued.token,
            retry_key=b"",
            is_retry=False,
        )
        [result] = self._fleet.loop.run_until_complete(self._signer.verify([request]))
        return result.reason if isinstance(result, CallError) else "OK"

    def close(self):
        self.keys.close()
        self._fleet.loop.run_until_complete(self._ledger.close())


class Fleet:
    def __init__(self, dice):
        self.hosts = []
        self.exits = []
        """The time and the error of each sidecar that refused to start."""
        self.redis_clock_error = 0
        self.redis = stand_ins.Redis(lambda: self.now + self.redis_clock_error)
        self.key_service = stand_ins.KeyService()
        self.after_work = lambda: None
        self._dice = dice
        self._time = Stopwatch(self.run)
        self._started = 0

    def __enter__(self):
        self._stack = stack = ExitStack()
        stack.enter_context(self._time.in_place())
        stack.enter_context(self.redis.in_place())
        # Ids break ties between editions, so a seed repeats its run only if it makes the ids too.
        stack.enter_context(patch("secrets.token_hex", lambda n: self._dice.randbytes(n).hex()))
        self.loop = asyncio.new_event_loop()
        stack.callback(self.loop.close)
        return self

    def __exit__(self, *_):
        with self._stack:
            for host in self.hosts:
                host.close()

    @property
    def now(self):
        """The true time."""
        return START + self._time.elapsed

    def seals(self, caller):
        return Seals([stand_ins.ServiceSeal(self.key_service, caller)])

    def join(self, clock_error=0):
        self._started += 1
        self.hosts.append(Host(self, f"host{self._started}", clock_error))
        return self.hosts[-1]

    def leave(self, host):
        self.hosts.remove(host)
        host.close()

    def run(self, duration):
        """Let that much time pass, in which every host that is not paused polls as it asks to."""
        end = self.now + duration
        while running := [host for host in self.hosts if not host.paused]:
            host = min(running, key=lambda host: host.next_poll)
            if host.next_poll > end:
                break
            self.skip(max(0, host.next_poll - self.now))
            try:
                host.work()
            except FatalError as error:
                self.exits.append((self.now, str(error)))
                self.leave(host)
            self.after_work()
        self.skip(end - self.now)

    def skip(self, duration):
        """Move time on with no polls. The hosts then wake in a random order."""
        self._time.elapsed += duration
        for host in self.hosts:
            if host.next_poll < self.now:
                host.next_poll = self.now + self._dice.randrange(SECOND)

    def command(self, *words, caller="laptop", clock_error=0):
        """Run `passkey-signer keys`. Returns its JSON output, or the text of its error."""
        flags = ["--shared-keys", "--replay-store=redis://laptop", "--seal-kms=stand-in", "--json"]
        with patch.object(SealOptions, "load", lambda *_: self.seals(caller)):
            result = CliRunner().invoke(
                keys_command,
                [*words, *flags],
                obj=lambda: self.now + clock_error,
                env={name: None for name in os.environ if name.startswith("PASSKEY_")},
            )
        if isinstance(result.exception, OperatorError):
            return str(result.exception)
        if result.exception:
            raise result.exception
        return json.loads(result.stdout)

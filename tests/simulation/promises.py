"""What a fleet promises, checked against what its hosts do."""

from collections import Counter, defaultdict

from passkey_signer.keys import defaults
from passkey_signer.keys.keyring import KeyState
from passkey_signer.times import MINUTE, SECOND
from tests.simulation.fleet import TTL, UPKEEP_INTERVAL

CATCH_UP = 4 * SECOND
"""For a host that comes back: one poll to restore what it knows, and one for others to read it."""
SMALL_CLOCK_ERROR = 5 * SECOND
LEAD_IS_MEASURED = UPKEEP_INTERVAL + 2 * SECOND
"""After Redis' clock was set, every host knows how far ahead that clock is."""
_LARGE_CLOCK_ERROR = 80 * SECOND
_REDIS_TIME_IS_READ = 32 * SECOND


class BrokenPromiseError(AssertionError):
    pass


def expect(condition, promise, detail):
    if not condition:
        raise BrokenPromiseError(f"{promise}: {detail}")


class Promises:
    def __init__(self, fleet, dice):
        self.checks = Counter()
        """How often each promise was really put to the test."""
        self.behind_until = defaultdict(int)
        """When each host must have the latest keys again, after a pause or on an old node."""
        self.redis_clock_set_at = 0
        self._fleet = fleet
        self._dice = dice
        self._knowing = {}
        """For each revoked key, the hosts that have learned of the revocation."""
        self._in_flight = []
        self._used = []
        self._retired = set()

    def connected(self):
        """The hosts that run, have keys, and read the node that holds the latest keys."""
        fleet = self._fleet
        running = [host for host in fleet.hosts if host.ready and not host.paused]
        return [host for host in running if fleet.now >= self.behind_until[host]]

    def healthy(self):
        refused = self._fleet.key_service.refused
        return [
            host
            for host in self.connected()
            if abs(host.clock_error) <= SMALL_CLOCK_ERROR and host.name not in refused
        ]

    def revoked(self, ids, holders):
        """The command has reported success. `holders` could read Redis, and had the keys."""
        for key_id in ids:
            self._knowing[key_id] = holders[key_id]
            for host in holders[key_id]:
                self.checks["4"] += 1
                expect(key_id not in host.live(), "4, revoking works", f"{host} uses {key_id}")

    def records_lost(self):
        """Redis has lost the used tokens, as the docs say that it can."""
        self._used.clear()

    def command_reported(self, report):
        """A command that warns of an entry that does not open may bring an expired key back."""
        if report["changed"] and "entries that are ignored" in str(report["warnings"]):
            self._retired -= {key["id"] for key in report["keys"]}

    def check_revocations(self):
        """Some healthy host always runs, so a host that knows of each revocation always does."""
        refused = self._fleet.key_service.refused
        readers = {host for host in self.connected() if host.name not in refused}
        live = {host: host.live() for host in self._fleet.hosts}
        for key_id, knowing in self._knowing.items():
            knowing |= readers
            for host in knowing & live.keys():
                self.checks["1"] += 1
                expect(key_id not in live[host], "1, no revoked key", f"{host} uses {key_id}")

    def check_all(self):
        self.check_revocations()
        self._check_logins()
        self._check_single_use()
        self._check_status()

    def _check_logins(self):
        now, healthy, promise = self._fleet.now, self.healthy(), "2, logins succeed"
        if now <= self.redis_clock_set_at + LEAD_IS_MEASURED:
            self._in_flight.clear()
            return
        earlier = [
            issued
            for issued in self._in_flight
            if now < issued.expires_at - TTL // 4 and issued.key_id not in self._knowing
        ]
        for issued in earlier:
            self._log_in(issued, self._dice.choice(healthy), "a token in flight")
        self._in_flight.clear()
        for issuer in healthy:
            issued = issuer.issue()
            expect(issued, promise, f"{issuer} has no key that signs")
            expect(issued.key_id not in self._retired, promise, f"{issuer} uses a retired key")
            self._log_in(issued, self._dice.choice(healthy), f"a token of {issuer}")
            self._in_flight.append(issuer.issue())
            long_ago = issuer.keys.keyring().at(now - MINUTE)
            self._retired |= {key.id for key in long_ago.having(KeyState.EXPIRED)}

    def _log_in(self, issued, verifier, what):
        self.checks["2"] += 1
        outcome = verifier.verify(issued)
        expect(outcome == "OK", "2, logins succeed", f"{what} is {outcome} on {verifier}")
        self._used.append(issued)

    def _check_single_use(self):
        """Hosts with a wrong clock take part too."""
        hosts = self.connected()
        for issuer in hosts:
            if (issued := issuer.issue()) and self._dice.choice(hosts).verify(issued) == "OK":
                self._used.append(issued)
        for issued in self._dice.sample(self._used, min(len(self._used), 4)):
            for host in hosts:
                self.checks["once"] += 1
                expect(host.verify(issued) != "OK", "one yes", f"{host} accepts a used token")

    def _check_status(self):
        fleet, promise = self._fleet, "3, status tells"
        redis_time_is_known = fleet.now >= self.redis_clock_set_at + _REDIS_TIME_IS_READ
        for host in self.connected():
            apart = abs(host.clock_error - fleet.redis_clock_error)
            if apart >= _LARGE_CLOCK_ERROR and redis_time_is_known:
                self.checks["3"] += 1
                expect("clock" in host.says(), promise, f"{host} is silent about the clocks")
        for host in self.healthy():
            switch = host.keys.keyring().at(fleet.now).next_activation or 0
            if switch > fleet.now + defaults.ACTIVATE_IN + 2 * MINUTE:
                expect("clock" in host.says(), promise, f"{host} will not rotate on time")

    def check_agreement(self):
        """Only once every host has polled since the last change."""
        latest = {key.id for key in self.healthy()[0].keys.keyring().at(self._fleet.now).live}
        for host in self.connected():
            if not latest <= {key.id for key in host.keys.keyring().keys}:
                self.checks["3"] += 1
                expect(host.keys.errors(), "3, status tells", f"{host} lacks keys in silence")

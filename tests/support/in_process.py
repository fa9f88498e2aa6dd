"""The real signer and ledger in the test's own process, on a store and a clock that it chooses."""

from dataclasses import dataclass

from passkey_signer.errors import CallError
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.replay.ledger import Ledger
from passkey_signer.signer import IssueRequest, Signer
from passkey_signer.times import HOUR, MINUTE, system_clock

SECRET = "a secret for tests in one process"
KEY = Key(secret=SECRET)
TTL = 2 * MINUTE
SKEW = 5 * MINUTE
LIMITS = {"skew": SKEW, "timeout": MINUTE}


@dataclass(frozen=True)
class Login:
    """A request to verify."""

    token: str
    challenge: str
    user_id: str = "alice"
    purpose: str = "login"
    retry_key: bytes = b""
    is_retry: bool = False


def outcome(result):
    return result.reason if isinstance(result, CallError) else "OK"


class Host:
    """`clock_error` is how far this host's clock is ahead of `true_clock`."""

    def __init__(self, store, *, true_clock=system_clock, clock_error=0, keys=(KEY,)):
        self.clock_error = clock_error
        self._true_clock = true_clock
        self.ledger = Ledger(store, timeout=MINUTE, max_in_flight=10_000)
        keyring = Keyring(keys)
        self.signer = Signer(
            keyring=lambda: keyring,
            ledger=self.ledger,
            clock=self.clock,
            default_ttl=TTL,
            max_ttl=HOUR,
        )

    def clock(self):
        return self._true_clock() + self.clock_error

    def issue(self, ttl=None):
        [issued] = self.signer.issue([IssueRequest("alice", "login", ttl)])
        return Login(issued.token, issued.challenge)

    async def outcomes(self, *logins):
        return [outcome(result) for result in await self.signer.verify(logins)]

    async def maintain(self):
        """Do the periodic work, and return what `status` would say."""
        await self.ledger.maintain(self.clock(), HOUR)
        return "\n".join(problem.text for problem in self.ledger.problems())

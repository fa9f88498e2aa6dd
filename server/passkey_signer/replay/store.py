"""What every replay store promises."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from hashlib import sha256
from hmac import compare_digest
from typing import Protocol, Self

DIGEST_BYTES = 16
RETRY_KEY_BYTES = 16


@dataclass(slots=True, eq=False)
class Record:
    """One call's use of one challenge. Stores keep the digest across releases, so it cannot change.

    A record equals only itself. Answers are looked up by record, so two calls that bring the same
    token can never read each other's answer.
    """

    digest: bytes
    expires_at: int
    retry_key: bytes = b""
    """Empty, or what names the call that made this use."""

    @classmethod
    def of(cls, challenge: str, expires_at: int, retry_key: bytes = b"") -> Self:
        return cls(sha256(challenge.encode()).digest()[:DIGEST_BYTES], expires_at, retry_key)

    def repeat_of(self, recorded_key: bytes) -> "Use":
        """What this is, given that its challenge is on record under that key."""
        same = self.retry_key and compare_digest(self.retry_key, recorded_key)
        return Use.SAME_KEY if same else Use.REPEATED


class Use(Enum):
    FIRST = auto()
    """Not seen before, and now on record."""
    SAME_KEY = auto()
    """Already on record, under this same non-empty retry key."""
    REPEATED = auto()
    FORGOTTEN = auto()
    """Records of this expiry have been purged, so a repeat could not be told from a first use."""


class ReplayStore(Protocol):
    """Every failure is a `StoreError`. A claim ends within the timeout the store was given."""

    name: str
    scope: str

    async def claim(self, records: Sequence[Record]) -> Mapping[Record, Use]:
        """Store each, and say what it was. A digest is `FIRST` once, even within one call."""

    def clock_lead(self, now: int) -> int:
        """How far the store's clock is ahead of `now`, if that would cut a token's life short.

        Otherwise 0. The token carries this number, so every host keeps its record equally long.
        """

    async def maintain(self, now: int) -> list[str]:
        """Do the periodic work, and return what an operator should be warned of."""

    async def why_new_tokens_expire_early(self, now: int, max_ttl: int) -> str | None:
        """Why a token that is issued now may be `FORGOTTEN` before it expires, and the way out."""

    async def close(self) -> None: ...

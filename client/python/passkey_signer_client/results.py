"""What a call returns. Challenges and tokens stay out of `repr`, and so out of logs."""

from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True, slots=True)
class IssuedChallenge:
    challenge: str = field(repr=False)
    """Base64url, as the browser will report it."""
    challenge_bytes: bytes = field(repr=False)
    """Give this to the WebAuthn library, which would encode a string a second time."""
    token: str = field(repr=False)
    expire_time: datetime
    key_id: str


@dataclass(frozen=True, slots=True)
class VerifiedChallenge:
    challenge_bytes: bytes = field(repr=False)
    """The challenge that the WebAuthn library must expect."""
    expire_time: datetime
    key_id: str


@dataclass(frozen=True, slots=True)
class KeyInfo:
    id: str
    state: str
    """One of "staged", "current", "previous" and "expired"."""
    rotate_time: datetime | None
    activate_time: datetime | None
    expire_time: datetime | None


@dataclass(frozen=True, slots=True)
class Status:
    version: str
    key_source: str
    keys: tuple[KeyInfo, ...]
    keys_digest: str
    next_rotation_time: datetime | None
    replay_store: str
    replay_scope: str
    warnings: tuple[str, ...]
    keys_read_time: datetime | None = None
    """With shared keys: when they were last read from Redis."""
    unopened_key_entries: int = 0
    """With shared keys: how many entries in Redis this sidecar cannot open."""
    redis_prefix: str = ""
    """With Redis: what starts every Redis key. It must be the same on all hosts."""

"""Keys, and what each does at a given time. Pure: the time is an argument."""

import hashlib
import hmac
import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from passkey_signer.times import DAY

# Clocks differ, so a key that another host made may be dated a little in the future.
_MAX_DATED_AHEAD = DAY


class KeyState(StrEnum):
    STAGED = "staged"
    CURRENT = "current"
    PREVIOUS = "previous"
    EXPIRED = "expired"


@dataclass(frozen=True, repr=False, kw_only=True)
class Key:
    """One secret and its times."""

    secret: str
    rotated_at: int | None = None
    activates_at: int | None = None
    expires_at: int | None = None
    written: dict[str, object] | None = None
    """The entry as its file has it, so that a rewrite keeps unknown fields."""

    def __repr__(self) -> str:
        return f"Key(id={self.id})"

    @cached_property
    def id(self) -> str:
        return hashlib.sha256(b"passkey-signer key id\0" + self.secret.encode()).hexdigest()[:12]

    def mac(self, payload: bytes) -> bytes:
        return hmac.digest(self.secret.encode(), payload, "sha256")

    def age(self, now: int) -> int | None:
        """How long since the key was put in service, if its entry tells."""
        times = (self.activates_at, self.rotated_at)
        known = [at for at in times if at is not None and at <= now + _MAX_DATED_AHEAD]
        return now - max(known) if known else None


class KeysAt:
    """A keyring's keys by state, for as long as no key activates or expires."""

    def __init__(self, keys: tuple[Key, ...], now: int) -> None:
        self.current: Key | None = None
        self.states: list[tuple[Key, KeyState]] = []
        for key in keys:
            if key.expires_at is not None and now >= key.expires_at:
                state = KeyState.EXPIRED
            elif key.activates_at is not None and now < key.activates_at:
                state = KeyState.STAGED
            elif self.current is None:
                state, self.current = KeyState.CURRENT, key
            else:
                state = KeyState.PREVIOUS
            self.states.append((key, state))
        self.live = [key for key, state in self.states if state is not KeyState.EXPIRED]
        changes = [
            at for key in keys for at in (key.activates_at, key.expires_at) if at is not None
        ]
        self.since = max((at for at in changes if at <= now), default=-math.inf)
        self.until = min((at for at in changes if at > now), default=math.inf)

    def having(self, state: KeyState) -> list[Key]:
        return [key for key, its_state in self.states if its_state is state]

    @property
    def next_activation(self) -> int | None:
        staged = self.having(KeyState.STAGED)
        return min((key.activates_at for key in staged if key.activates_at), default=None)

    @property
    def digest(self) -> str:
        return hashlib.sha256(",".join(key.id for key in self.live).encode()).hexdigest()[:16]


class Keyring:
    """An ordered, unchanging list of keys."""

    def __init__(self, keys: Iterable[Key]) -> None:
        self.keys = tuple(keys)
        self._latest = KeysAt(self.keys, 0)

    def at(self, now: int) -> KeysAt:
        keys = self._latest
        if not keys.since <= now < keys.until:
            keys = self._latest = KeysAt(self.keys, now)
        return keys

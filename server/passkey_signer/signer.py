"""Issuing and verifying: the limits, then the token's checks, then single use."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Protocol

from passkey_signer import token
from passkey_signer.errors import CallError, Reason
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.replay.ledger import Ledger
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import Clock, format_duration
from passkey_signer.token import CHALLENGE_BYTES, CheckedToken, Subject

MAX_USER_ID_BYTES = 1024
MAX_PURPOSE_BYTES = 128
MAX_TOKEN_BYTES = 16 * 1024

IssueRequest = tuple[str, str, int | None]
"""The user id, the purpose, and the ttl in milliseconds if one was asked for."""

Issued = tuple[bytes, bytes, bytes, int, str]
"""The challenge in base64url and raw, the token, its expiry and the key's id.

Plain tuples, because a batch makes a thousand.
"""


class VerifyRequest(Protocol):
    user_id: str
    challenge: str
    token: str
    purpose: str


class VerifiedToken:
    """The only "yes": a checked token whose first use is on record."""

    __slots__ = ("challenge_bytes", "expires_at", "key_id")

    def __init__(self, checked: CheckedToken) -> None:
        self.challenge_bytes = checked.challenge_bytes
        self.expires_at = checked.expires_at
        self.key_id = checked.key_id


class Signer:
    """Works on lists, so a single call and a batch share every check.

    Each request gets a result or an error at its own position.
    """

    def __init__(
        self,
        *,
        keyring: Callable[[], Keyring],
        ledger: Ledger,
        clock: Clock,
        default_ttl: int,
        max_ttl: int,
    ) -> None:
        self._keyring = keyring
        self._ledger = ledger
        self._clock = clock
        self._default_ttl = default_ttl
        self._max_ttl = max_ttl

    def issue(self, requests: Sequence[IssueRequest]) -> list[Issued | CallError]:
        now = self._clock()
        key = self._keyring().at(now).current
        subjects: list[Subject] = []
        refusals: list[tuple[int, CallError]] = []
        for user_id, purpose, ttl in requests:
            try:
                _check_subject(user_id, purpose)
                life = self._default_ttl if ttl is None else self._checked_ttl(ttl)
                if key is None:
                    raise CallError(
                        Reason.NO_SIGNING_KEY,
                        "every key is staged or expired; see `passkey-signer status`",
                    )
                subjects.append((user_id, purpose, now + life))
            except CallError as error:
                refusals.append((len(subjects) + len(refusals), error.with_traceback(None)))
        results: list[Issued | CallError] = [*_issue(key, subjects)] if key else []
        for position, refusal in refusals:
            results.insert(position, refusal)
        return results

    async def verify(self, requests: Iterable[VerifyRequest]) -> list[VerifiedToken | CallError]:
        now = self._clock()
        checked = [self._check(request, now) for request in requests]
        # Recorded last, so that a failed check uses nothing up.
        records = [
            Record.of(item.challenge, item.expires_at)
            for item in checked
            if isinstance(item, CheckedToken)
        ]
        uses = iter(await self._ledger.claim(records))
        return [
            _verdict(item, next(uses)) if isinstance(item, CheckedToken) else item
            for item in checked
        ]

    def _check(self, request: VerifyRequest, now: int) -> CheckedToken | CallError:
        try:
            _check_subject(request.user_id, request.purpose)
            if len(request.token.encode()) > MAX_TOKEN_BYTES:
                raise _too_long("token", MAX_TOKEN_BYTES)
            return token.check(
                request.token,
                self._keyring().at(now).live,
                user_id=request.user_id,
                challenge=request.challenge,
                purpose=request.purpose,
                now=now,
            )
        except CallError as error:
            return error.with_traceback(None)  # The frames would keep the whole request alive.

    def _checked_ttl(self, ttl: int) -> int:
        if not 0 < ttl <= self._max_ttl:
            raise CallError(
                Reason.INVALID_ARGUMENT,
                f"ttl must be above zero and at most {format_duration(self._max_ttl)} (--max-ttl)",
            )
        return ttl


def _issue(key: Key, subjects: list[Subject]) -> Iterator[Issued]:
    random = os.urandom(CHALLENGE_BYTES * len(subjects))
    raw = [random[at : at + CHALLENGE_BYTES] for at in range(0, len(random), CHALLENGE_BYTES)]
    challenges, tokens = token.sign(key, subjects, raw)
    return zip(challenges, raw, tokens, map(itemgetter(2), subjects), repeat(key.id))


def _verdict(checked: CheckedToken, use: Use | CallError) -> VerifiedToken | CallError:
    if use is Use.FIRST:
        return VerifiedToken(checked)
    if isinstance(use, CallError):
        return use
    if use is Use.FORGOTTEN:
        return CallError(
            Reason.EXPIRED,
            "the replay store no longer keeps tokens of this age; this host's clock is behind",
        )
    return CallError(Reason.REPLAYED, "the token was already used; issue a new challenge")


def _check_subject(user_id: str, purpose: str) -> None:
    if len(user_id.encode()) > MAX_USER_ID_BYTES:
        raise _too_long("user_id", MAX_USER_ID_BYTES)
    if purpose and len(purpose.encode()) > MAX_PURPOSE_BYTES:
        raise _too_long("purpose", MAX_PURPOSE_BYTES)


def _too_long(name: str, limit: int) -> CallError:
    return CallError(Reason.INVALID_ARGUMENT, f"{name} is over the limit of {limit} bytes")

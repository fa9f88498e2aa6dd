"""Issuing and verifying: the limits, then the token's checks, then single use."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from passkey_signer import token
from passkey_signer.errors import CallError, Reason
from passkey_signer.keys.keyring import Keyring, KeysAt
from passkey_signer.replay.ledger import Answers, Ledger
from passkey_signer.replay.store import RETRY_KEY_BYTES, Record, Use
from passkey_signer.times import Clock, format_duration
from passkey_signer.token import CHALLENGE_BYTES, CheckedToken

MAX_USER_ID_BYTES = 1024
MAX_PURPOSE_BYTES = 128
MAX_TOKEN_BYTES = 16 * 1024


@dataclass(slots=True)
class IssueRequest:
    user_id: str
    purpose: str
    ttl: int | None
    """Milliseconds, if the caller asked for any."""


@dataclass(slots=True, repr=False)
class Issued:
    challenge: str
    challenge_bytes: bytes
    token: str
    ttl: int
    expires_at: int
    key_id: str


class VerifyRequest(Protocol):
    user_id: str
    challenge: str
    token: str
    purpose: str
    retry_key: bytes
    is_retry: bool


class VerifiedToken:
    """The only "yes": a checked token whose one use is on record as this call's."""

    __slots__ = ("challenge_bytes", "expires_at", "key_id")

    def __init__(self, checked: CheckedToken) -> None:
        self.challenge_bytes = checked.challenge_bytes
        self.expires_at = checked.expires_at
        self.key_id = checked.key_id


@dataclass(slots=True, repr=False)
class _Candidate:
    """A token that passed its checks. It still needs the store's answer to each of its records."""

    token: CheckedToken
    records: list[Record]
    is_retry: bool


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

    def issue(self, requests: Iterable[IssueRequest]) -> list[Issued | CallError]:
        now = self._clock()
        return [self._issue(request, now) for request in requests]

    async def verify(self, requests: Sequence[VerifyRequest]) -> list[VerifiedToken | CallError]:
        now = self._clock()
        checked = [self._check(request, now) for request in requests]
        # Recorded last, so that a failed check uses nothing up.
        records = [r for item in checked if isinstance(item, _Candidate) for r in item.records]
        answers = await self._ledger.claim(records)
        return [_verdict(item, answers) for item in checked]

    def _issue(self, request: IssueRequest, now: int) -> Issued | CallError:
        try:
            _check_subject(request.user_id, request.purpose)
            ttl = self._checked_ttl(request.ttl)
            if (key := self._keys_at(now).current) is None:
                raise CallError(
                    Reason.NO_SIGNING_KEY,
                    "every key is staged or expired; see `passkey-signer status`",
                )
        except CallError as error:
            return error.with_traceback(None)  # A traceback would keep the request in memory.
        raw, expires_at = os.urandom(CHALLENGE_BYTES), now + ttl
        challenge, signed = token.sign(
            key,
            raw,
            user_id=request.user_id,
            purpose=request.purpose,
            expires_at=expires_at,
            store_lead=self._ledger.clock_lead(now),
        )
        return Issued(challenge, raw, signed, ttl, expires_at, key.id)

    def _check(self, request: VerifyRequest, now: int) -> _Candidate | CallError:
        try:
            _check_subject(request.user_id, request.purpose)
            if len(request.token.encode()) > MAX_TOKEN_BYTES:
                raise _too_long("token", MAX_TOKEN_BYTES)
            if len(request.retry_key) not in (0, RETRY_KEY_BYTES):
                raise CallError(
                    Reason.INVALID_ARGUMENT,
                    f"retry_key must be empty or {RETRY_KEY_BYTES} random bytes",
                )
            checked = token.check(
                request.token,
                self._keys_at(now).live,
                user_id=request.user_id,
                challenge=request.challenge,
                purpose=request.purpose,
                now=now,
            )
        except CallError as error:
            return error.with_traceback(None)
        return _Candidate(checked, _records(checked, request.retry_key), request.is_retry)

    def _keys_at(self, now: int) -> KeysAt:
        keyring = self._keyring()
        if not keyring.keys:
            # An outage, which clients wait out. A rejection would fail a login that is good.
            raise CallError(
                Reason.STORE_UNAVAILABLE,
                "this sidecar has not read its keys yet; see `passkey-signer status`",
            )
        return keyring.at(now)

    def _checked_ttl(self, ttl: int | None) -> int:
        if ttl is None:
            return self._default_ttl
        if not 0 < ttl <= self._max_ttl:
            raise CallError(
                Reason.INVALID_ARGUMENT,
                f"ttl must be above zero and at most {format_duration(self._max_ttl)} (--max-ttl)",
            )
        return ttl


def _records(checked: CheckedToken, retry_key: bytes) -> list[Record]:
    names = [checked.challenge]
    if checked.store_lead:
        # Release 0.2.0 ignores the lead and can shorten the first record's life. It does not know
        # of this second record.
        names.append(checked.challenge + "\0lead")
    keep_until = checked.expires_at + checked.store_lead
    return [Record.of(name, keep_until, retry_key) for name in names]


def _verdict(item: _Candidate | CallError, answers: Answers) -> VerifiedToken | CallError:
    """A "yes" needs a token that passed its checks, and every record of it must be this call's."""
    if isinstance(item, CallError):
        return item
    # A matching retry key is not enough: a caller that always sends one key must keep single use.
    accepted = (Use.FIRST, Use.SAME_KEY) if item.is_retry else (Use.FIRST,)
    for record in item.records:
        if (use := answers.get(record)) not in accepted:
            return _refusal(use)
    return VerifiedToken(item.token)


def _refusal(use: Use | CallError | None) -> CallError:
    if isinstance(use, CallError):
        return use
    if use is None:
        return CallError(Reason.STORE_UNAVAILABLE, "the replay store did not answer for this token")
    if use is Use.FORGOTTEN:
        return CallError(
            Reason.EXPIRED,
            "the replay store no longer keeps tokens of this age; "
            "a clock is wrong or was set back, see `passkey-signer status`",
        )
    return CallError(Reason.REPLAYED, "the token was already used; issue a new challenge")


def _check_subject(user_id: str, purpose: str) -> None:
    if len(user_id.encode()) > MAX_USER_ID_BYTES:
        raise _too_long("user_id", MAX_USER_ID_BYTES)
    if purpose and len(purpose.encode()) > MAX_PURPOSE_BYTES:
        raise _too_long("purpose", MAX_PURPOSE_BYTES)


def _too_long(name: str, limit: int) -> CallError:
    return CallError(Reason.INVALID_ARGUMENT, f"{name} is over the limit of {limit} bytes")

"""The signer.v1.Ceremonies service: the cookie helper's work, for callers with generated stubs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from google.protobuf.message import Message

from passkey_signer import token
from passkey_signer.errors import CallError, Reason
from passkey_signer.rpc import messages
from passkey_signer.rpc.answering import Method, or_raise
from passkey_signer.rpc.observers import Observer
from passkey_signer.rpc.statuses import Context
from passkey_signer.signer import Issued, IssueRequest, Signer, VerifiedToken
from passkey_signer.times import SECOND
from passkey_signer_client._cookie_format import (
    MAX_INPUT_BYTES,
    CookieError,
    CookieJar,
    NoTokenError,
)
from passkey_signer_client.proto import ceremonies_pb2 as pb

NAME = "signer.v1.Ceremonies"

_MAX_REQUEST_BYTES = 3 * MAX_INPUT_BYTES  # The cookies, the client data, and room for the rest.
_ATTEMPTS_HEADER = "grpc-previous-rpc-attempts"
_ABOVE_ZERO = re.compile("[1-9][0-9]*")
# These come after the check of the signature, so the token's user_id is one that an app chose.
_SIGNED_REFUSALS = (Reason.PURPOSE_MISMATCH, Reason.EXPIRED, Reason.REPLAYED)


@dataclass(slots=True, repr=False)
class _Verification:
    user_id: str
    challenge: str
    token: str
    purpose: str
    retry_key: bytes
    is_retry: bool


class _Subject(NamedTuple):
    user_id: str
    purpose: str


class CeremoniesService:
    def __init__(self, signer: Signer, observers: Sequence[Observer]) -> None:
        self._signer = signer
        self._observers = observers

    def methods(self) -> dict[str, Method]:
        return {"BeginCeremony": self._begin, "FinishCeremony": self._finish}

    async def _begin(self, data: bytes | None, _context: Context) -> Message:
        request = messages.parse(pb.BeginCeremonyRequest, _within_limit(data))
        result: Issued | CallError
        try:
            jar = _jar(request)
            ttl = request.ttl_seconds * SECOND or None
            [result] = self._signer.issue([IssueRequest(request.user_id, request.purpose, ttl)])
            if isinstance(result, Issued):
                cookie = jar.add(challenge=result.challenge, token=result.token, life_ms=result.ttl)
        except (CallError, CookieError) as error:
            result = _as_call_error(error)
        for observer in self._observers:
            observer.issued([result])
        issued = or_raise(result)
        return pb.BeginCeremonyResponse(
            challenge=issued.challenge,
            raw_challenge=issued.challenge_bytes,
            timeout_ms=cookie.timeout_ms,
            set_cookie_headers=cookie.set_cookies,
        )

    async def _finish(self, data: bytes | None, context: Context) -> Message:
        request = messages.parse(pb.FinishCeremonyRequest, _within_limit(data))
        user_id = request.expected_user_id
        result: VerifiedToken | CallError
        try:
            verification = _verification(request, context)
        except (CallError, CookieError) as error:
            result = _as_call_error(error)
        else:
            [result] = await self._signer.verify([verification])
            # Until its signature is checked, a user_id is part of a cookie, which no log may show.
            if isinstance(result, VerifiedToken) or result.reason in _SIGNED_REFUSALS:
                user_id = verification.user_id
        for observer in self._observers:
            observer.verified([_Subject(user_id, request.purpose)], [result])
        raw = or_raise(result).challenge_bytes
        return pb.FinishCeremonyResponse(
            user_id=user_id, challenge=token.base64url(raw), raw_challenge=raw
        )


def _within_limit(data: bytes | None) -> bytes | None:
    if data is not None and len(data) > _MAX_REQUEST_BYTES:
        raise _invalid(
            "the request is too large; cookie_headers and client_data_json each have "
            f"a limit of {MAX_INPUT_BYTES} bytes"
        )
    return data


def _jar(request: pb.BeginCeremonyRequest | pb.FinishCeremonyRequest) -> CookieJar:
    # Proto3 turns a forgotten field into an empty one, which must never be the weaker choice.
    if not request.purpose:
        raise _invalid('purpose is required; give each kind of ceremony its own, such as "login"')
    return CookieJar(list(request.cookie_headers), secure=not request.insecure_cookie)


def _verification(request: pb.FinishCeremonyRequest, context: Context) -> _Verification:
    jar = _jar(request)
    if request.any_user == bool(request.expected_user_id):
        raise _invalid(
            "set exactly one of expected_user_id and any_user; "
            "if expected_user_id is empty by mistake, check that a user is signed in"
        )
    claim = jar.find(request.client_data_json)
    return _Verification(
        user_id=claim.user_id if request.any_user else request.expected_user_id,
        challenge=claim.challenge,
        token=claim.token,
        purpose=request.purpose,
        retry_key=request.retry_key,
        is_retry=_is_retry(context),
    )


def _is_retry(context: Context) -> bool:
    """gRPC counts the earlier attempts of a call in this header, from the second attempt on."""
    for name, value in context.invocation_metadata() or ():
        if name == _ATTEMPTS_HEADER:
            return _ABOVE_ZERO.fullmatch(str(value)) is not None
    return False


def _as_call_error(error: CallError | CookieError) -> CallError:
    if isinstance(error, CallError):
        return error
    reason = Reason.NO_TOKEN if isinstance(error, NoTokenError) else Reason.INVALID_ARGUMENT
    return CallError(reason, str(error))


def _invalid(detail: str) -> CallError:
    return CallError(Reason.INVALID_ARGUMENT, detail)

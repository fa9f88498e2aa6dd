"""The token format, and every check of a token except single use.

    base64url(payload) "." base64url(HMAC-SHA256(secret, payload))

Pure: keys, randomness and the time are arguments.
"""

import json
import math
from binascii import a2b_base64, b2a_base64
from collections.abc import Iterable
from dataclasses import dataclass, field
from hmac import compare_digest
from json.encoder import encode_basestring as _json_text  # Escapes as JSON.stringify does.
from typing import Any

from passkey_signer.errors import CallError, Reason
from passkey_signer.keys.keyring import Key
from passkey_signer.times import LAST_INSTANT

CHALLENGE_BYTES = 32

_TO_URL = bytes.maketrans(b"+/", b"-_")
_FROM_URL = bytes.maketrans(b"-_", b"+/")


@dataclass(slots=True)
class CheckedToken:
    """A token that passed every check here. It may still have been used before."""

    challenge: str = field(repr=False)
    expires_at: int
    key_id: str
    store_lead: int = 0
    """How much longer than usual a replay store must keep the record, by the store's clock."""

    @property
    def challenge_bytes(self) -> bytes:
        # Another holder of the key may have signed any text; WebAuthn libraries take that as UTF-8.
        return _decode(self.challenge) or self.challenge.encode()


def sign(
    key: Key,
    challenge_bytes: bytes,
    *,
    user_id: str,
    purpose: str,
    expires_at: int,
    store_lead: int = 0,
) -> tuple[str, str]:
    """Return the challenge in base64url, and its token."""
    challenge = base64url(challenge_bytes)
    tail = f',"p":{_json_text(purpose)}' if purpose else ""
    if store_lead:
        tail += f',"storeLead":{store_lead}'
    payload = f'{{"u":{_json_text(user_id)},"c":"{challenge}","e":{expires_at}{tail}}}'.encode()
    return challenge, f"{base64url(payload)}.{base64url(key.mac(payload))}"


def check(
    token: str, keys: Iterable[Key], *, user_id: str, challenge: str, purpose: str, now: int
) -> CheckedToken:
    """Run the checks in their documented order, and raise `CallError` at the first failure."""
    payload, signature = _split(token)
    key = _key_that_signed(payload, signature, keys)
    claims = _read_claims(payload)
    if claims["u"] != user_id:
        raise CallError(Reason.USER_MISMATCH, "the token was issued for another user_id")
    _match_challenge(claims["c"], challenge.rstrip("="))
    if claims.get("p", "") != purpose:
        raise CallError(Reason.PURPOSE_MISMATCH, "the token was issued for another purpose")
    if now > claims["e"]:
        raise CallError(Reason.EXPIRED, "the token's time is up; issue a new challenge")
    return CheckedToken(claims["c"], min(int(claims["e"]), LAST_INSTANT), key.id, _lead(claims))


def _lead(claims: dict[str, Any]) -> int:
    lead = claims.get("storeLead")
    return int(lead) if isinstance(lead, float) and 0 < lead <= LAST_INSTANT else 0


def _split(token: str) -> tuple[bytes, bytes]:
    first, _, second = token.partition(".")
    payload, signature = _decode(first), _decode(second)
    if not payload or not signature:
        raise CallError(
            Reason.MALFORMED_TOKEN,
            "a token is two unpadded base64url parts joined by a dot; pass it as it was issued",
        )
    return payload, signature


def _key_that_signed(payload: bytes, signature: bytes, keys: Iterable[Key]) -> Key:
    for key in keys:
        if compare_digest(key.mac(payload), signature):
            return key
    raise CallError(
        Reason.INVALID_SIGNATURE,
        "no live key gives this signature: the token was altered, "
        "or its key is expired, revoked or unknown on this host",
    )


def _read_claims(payload: bytes) -> dict[str, Any]:
    try:
        claims = _parse_json(payload.decode())
    except (ValueError, RecursionError):
        claims = None
    if (
        isinstance(claims, dict)
        and isinstance(claims.get("u"), str)
        and isinstance(claims.get("c"), str)
        and isinstance(claims.get("e"), float)
        and math.isfinite(claims["e"])
    ):
        return claims
    raise CallError(
        Reason.BAD_PAYLOAD, "the signed payload is not a JSON object with text u and c and number e"
    )


def _match_challenge(signed: str, given: str) -> None:
    expected = signed.encode(errors="surrogatepass")
    if compare_digest(expected, given.encode()):
        return
    if _decode(given) == expected:
        raise CallError(
            Reason.CHALLENGE_MISMATCH,
            "the challenge was encoded twice; give the WebAuthn library challenge_bytes, "
            "not the challenge string",
        )
    raise CallError(Reason.CHALLENGE_MISMATCH, "the token was issued for another challenge")


def _refuse_constant(name: str) -> None:
    raise ValueError("NaN and Infinity are not JSON")


# Every number is read as a double, as JavaScript reads it. That also keeps `true` from being 1.
_parse_json = json.JSONDecoder(parse_int=float, parse_constant=_refuse_constant).decode


def base64url(data: bytes) -> str:
    return b2a_base64(data).translate(_TO_URL, b"=\n").decode()


def _decode(text: str) -> bytes | None:
    """The bytes of which `text` is the one canonical spelling (RFC 4648, 3.5), if any."""
    try:
        data = a2b_base64(text.encode("ascii").translate(_FROM_URL) + b"=" * (-len(text) % 4))
    except ValueError:
        return None
    return data if base64url(data) == text else None

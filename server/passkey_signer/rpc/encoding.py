"""The signer's results as protobuf bytes.

Written directly (protobuf.dev/programming-guides/encoding), because filling message objects
field by field takes three times as long. Each bytes literal is a
field's tag: its number times eight, plus 2 for a length or 0 for a number.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

from passkey_signer.errors import CallError
from passkey_signer.rpc import statuses
from passkey_signer.signer import Issued, VerifiedToken

_T = TypeVar("_T")


def issued(result: Issued) -> bytes:
    """An IssueChallengeResponse."""
    challenge, raw, token, expires_at, key_id = result
    return b"\x0a%c%b\x12%c%b\x1a%b%b%b" % (
        len(challenge), challenge, len(raw), raw, _varint(len(token)), token,
        _expiry_and_key(4, expires_at, key_id),
    )  # fmt: skip


def verified(result: VerifiedToken) -> bytes:
    """A VerifyChallengeResponse."""
    return _field(1, result.challenge_bytes) + _expiry_and_key(2, result.expires_at, result.key_id)


def batch(results: Sequence[_T | CallError], response: Callable[[_T], bytes]) -> bytes:
    """Either batch response: `results`, each with a `response` or an `error`."""
    parts: list[bytes] = []
    for result in results:
        if isinstance(result, CallError):
            outcome, body = 2, statuses.as_item(result).SerializeToString()
        else:
            outcome, body = 1, response(result)
        parts += (_item_head(outcome, len(body)), body)
    return b"".join(parts)


@lru_cache(maxsize=256)
def _item_head(outcome: int, length: int) -> bytes:
    inner = _head(outcome, length)
    return _head(1, len(inner) + length) + inner


@lru_cache(maxsize=256)  # Tokens that were issued together share it.
def _expiry_and_key(first_number: int, expires_at: int, key_id: str) -> bytes:
    seconds, milliseconds = divmod(expires_at, 1000)
    timestamp = b"\x08%b\x10%b" % (_varint(seconds), _varint(milliseconds * 1_000_000))
    return _field(first_number, timestamp) + _field(first_number + 1, key_id.encode())


def _field(number: int, data: bytes) -> bytes:
    return _head(number, len(data)) + data


@lru_cache(maxsize=256)
def _head(number: int, length: int) -> bytes:
    return b"%c%b" % (number * 8 + 2, _varint(length))


@lru_cache(maxsize=2048)
def _varint(number: int) -> bytes:
    if number < 0x80:
        return bytes([number])
    return bytes([number & 0x7F | 0x80]) + _varint(number >> 7)

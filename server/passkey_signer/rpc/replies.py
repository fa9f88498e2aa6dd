"""The signer's results as protobuf messages. Each function fills the message that it is given."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from google.protobuf.timestamp_pb2 import Timestamp

from passkey_signer.errors import CallError
from passkey_signer.rpc import statuses
from passkey_signer.signer import Issued, VerifiedToken
from passkey_signer_client.proto import signer_pb2 as pb

_T = TypeVar("_T")
_Batch = TypeVar("_Batch", pb.BatchIssueChallengesResponse, pb.BatchVerifyChallengesResponse)


def issued(reply: pb.IssueChallengeResponse, result: Issued) -> pb.IssueChallengeResponse:
    reply.challenge = result.challenge
    reply.challenge_bytes = result.challenge_bytes
    reply.token = result.token
    reply.key_id = result.key_id
    _set_time(reply.expire_time, result.expires_at)
    return reply


def verified(
    reply: pb.VerifyChallengeResponse, result: VerifiedToken
) -> pb.VerifyChallengeResponse:
    reply.challenge_bytes = result.challenge_bytes
    reply.key_id = result.key_id
    _set_time(reply.expire_time, result.expires_at)
    return reply


def batch(
    reply: _Batch, results: Iterable[_T | CallError], fill: Callable[[Any, _T], object]
) -> _Batch:
    for result in results:
        if isinstance(result, CallError):
            reply.results.add(error=statuses.as_item(result))
        else:
            fill(reply.results.add().response, result)
    return reply


def timestamp(instant: int | None) -> Timestamp | None:
    return None if instant is None else _set_time(Timestamp(), instant)


def _set_time(stamp: Timestamp, instant: int) -> Timestamp:
    stamp.seconds, stamp.nanos = instant // 1000, instant % 1000 * 1_000_000
    return stamp

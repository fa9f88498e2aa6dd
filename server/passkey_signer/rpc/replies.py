"""The signer's results as protobuf messages."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from passkey_signer.errors import CallError
from passkey_signer.rpc import statuses
from passkey_signer.signer import Issued, VerifiedToken
from passkey_signer_client.proto import signer_pb2 as pb

_T = TypeVar("_T")
_Batch = TypeVar("_Batch", pb.BatchIssueChallengesResponse, pb.BatchVerifyChallengesResponse)


def issued(result: Issued) -> pb.IssueChallengeResponse:
    return pb.IssueChallengeResponse(
        challenge=result.challenge,
        challenge_bytes=result.challenge_bytes,
        token=result.token,
        expire_time=timestamp(result.expires_at),
        key_id=result.key_id,
    )


def verified(result: VerifiedToken) -> pb.VerifyChallengeResponse:
    return pb.VerifyChallengeResponse(
        challenge_bytes=result.challenge_bytes,
        expire_time=timestamp(result.expires_at),
        key_id=result.key_id,
    )


def batch(
    reply: _Batch, results: Iterable[_T | CallError], response: Callable[[_T], Message]
) -> _Batch:
    for result in results:
        if isinstance(result, CallError):
            reply.results.add(error=statuses.as_item(result))
        else:
            reply.results.add(response=response(result))
    return reply


def timestamp(instant: int | None) -> Timestamp | None:
    if instant is None:
        return None
    return Timestamp(seconds=instant // 1000, nanos=instant % 1000 * 1_000_000)

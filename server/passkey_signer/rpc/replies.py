"""Results and the status as protobuf messages. A function that is given a `reply` fills it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from google.protobuf.timestamp_pb2 import Timestamp

from passkey_signer import __version__
from passkey_signer.errors import CallError
from passkey_signer.keys.keyring import KeysAt
from passkey_signer.rpc import statuses
from passkey_signer.signer import Issued, VerifiedToken
from passkey_signer_client.proto import signer_pb2 as pb

_T = TypeVar("_T")
_Batch = TypeVar("_Batch", pb.BatchIssueChallengesResponse, pb.BatchVerifyChallengesResponse)


@dataclass(frozen=True, kw_only=True)
class Status:
    key_source: str
    keys: KeysAt
    next_rotation: int | None
    keys_read_at: int | None
    unopened_key_entries: int
    replay_store: str
    replay_scope: str
    redis_prefix: str | None
    warnings: Sequence[str]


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


def status(found: Status) -> pb.GetStatusResponse:
    return pb.GetStatusResponse(
        version=__version__,
        key_source=found.key_source,
        keys=[
            pb.Key(
                id=key.id,
                state=f"KEY_STATE_{state.name}",
                rotate_time=_timestamp(key.rotated_at),
                activate_time=_timestamp(key.activates_at),
                expire_time=_timestamp(key.expires_at),
            )
            for key, state in found.keys.states
        ],
        keys_digest=found.keys.digest,
        next_rotation_time=_timestamp(found.next_rotation),
        keys_read_time=_timestamp(found.keys_read_at),
        unopened_key_entries=found.unopened_key_entries,
        replay_store=found.replay_store,
        replay_scope=found.replay_scope,
        redis_prefix=found.redis_prefix,
        # A warning may quote a path that is not UTF-8, which a protobuf string cannot hold.
        warnings=[text.encode(errors="replace").decode() for text in found.warnings],
    )


def _timestamp(instant: int | None) -> Timestamp | None:
    return None if instant is None else _set_time(Timestamp(), instant)


def _set_time(stamp: Timestamp, instant: int) -> Timestamp:
    stamp.seconds, stamp.nanos = instant // 1000, instant % 1000 * 1_000_000
    return stamp

"""The service's methods: from arguments to requests within its limits, and responses to results."""

from datetime import datetime, timedelta, timezone
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from passkey_signer_client._wire import BatchForm, Method, invalid
from passkey_signer_client.proto import signer_pb2 as pb
from passkey_signer_client.results import IssuedChallenge, KeyInfo, Status, VerifiedChallenge

_MAX_BYTES = {"user_id": 1024, "purpose": 128, "challenge": 16 * 1024, "token": 16 * 1024}
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_STATES = {value: name.removeprefix("KEY_STATE_").lower() for name, value in pb.KeyState.items()}


def _method(name: str, *, verifies: bool = False, batch: BatchForm | None = None) -> Method:
    request, response = getattr(pb, f"{name}Request"), getattr(pb, f"{name}Response")
    path = f"/signer.v1.Signer/{name}"
    return Method(path, request.SerializeToString, response.FromString, verifies, batch)


_BATCH_ISSUE = BatchForm(_method("BatchIssueChallenges"), pb.BatchIssueChallengesRequest)
_BATCH_VERIFY = BatchForm(_method("BatchVerifyChallenges"), pb.BatchVerifyChallengesRequest)
ISSUE = _method("IssueChallenge", batch=_BATCH_ISSUE)
VERIFY = _method("VerifyChallenge", verifies=True, batch=_BATCH_VERIFY)
GET_STATUS = _method("GetStatus")
STATUS_REQUEST = pb.GetStatusRequest()


def issue_request(
    user_id: str, purpose: str, ttl: timedelta | float | None
) -> pb.IssueChallengeRequest:
    _check_texts(user_id=user_id, purpose=purpose)
    request = pb.IssueChallengeRequest(user_id=user_id, purpose=purpose)
    if ttl is not None:
        try:
            request.ttl.FromTimedelta(ttl if isinstance(ttl, timedelta) else timedelta(seconds=ttl))
        except TypeError:
            raise invalid("ttl must be a number of seconds or a timedelta") from None
        except (ValueError, OverflowError):
            raise invalid("ttl is out of range") from None
    return request


def verify_request(
    user_id: str, challenge: str, token: str, purpose: str
) -> pb.VerifyChallengeRequest:
    _check_texts(user_id=user_id, challenge=challenge, token=token, purpose=purpose)
    return pb.VerifyChallengeRequest(
        user_id=user_id, challenge=challenge, token=token, purpose=purpose
    )


def issued(response: pb.IssueChallengeResponse) -> IssuedChallenge:
    return IssuedChallenge(
        response.challenge,
        response.challenge_bytes,
        response.token,
        _time(response.expire_time),
        response.key_id,
    )


def verified(response: pb.VerifyChallengeResponse) -> VerifiedChallenge:
    return VerifiedChallenge(response.challenge_bytes, _time(response.expire_time), response.key_id)


def status(response: pb.GetStatusResponse) -> Status:
    keys = tuple(
        KeyInfo(
            key.id,
            _STATES.get(key.state, "unspecified"),
            *(_time_if_set(key, name) for name in ("rotate_time", "activate_time", "expire_time")),
        )
        for key in response.keys
    )
    return Status(
        version=response.version,
        key_source=response.key_source,
        keys=keys,
        keys_digest=response.keys_digest,
        next_rotation_time=_time_if_set(response, "next_rotation_time"),
        replay_store=response.replay_store,
        replay_scope=response.replay_scope,
        warnings=tuple(response.warnings),
        keys_read_time=_time_if_set(response, "keys_read_time"),
        unopened_key_entries=response.unopened_key_entries,
        redis_prefix=response.redis_prefix,
    )


def _check_texts(**texts: object) -> None:
    for name, text in texts.items():
        # These often come straight from a request's JSON. Protobuf would take None for "",
        # and so turn a missing user into a usernameless login.
        if not isinstance(text, str):
            raise invalid(f"{name} must be a str")
        limit = _MAX_BYTES[name]
        try:
            too_long = len(text) > limit or len(text.encode()) > limit
        except UnicodeEncodeError:
            raise invalid(f"{name} must be valid Unicode") from None
        if too_long:
            raise invalid(f"{name} is over the limit of {limit} bytes")


def _time(stamp: Timestamp) -> datetime:
    return _EPOCH + timedelta(0, stamp.seconds, stamp.nanos // 1000)


def _time_if_set(message: Any, name: str) -> datetime | None:
    return _time(getattr(message, name)) if message.HasField(name) else None

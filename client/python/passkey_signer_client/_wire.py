"""What both clients share: the channel's settings, the messages and the errors."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp
from google.rpc import error_details_pb2, status_pb2
from grpc_health.v1 import health_pb2

from passkey_signer_client.errors import (
    InvalidArgumentError,
    RejectedError,
    SignerError,
    UnavailableError,
)
from passkey_signer_client.proto import signer_pb2 as pb
from passkey_signer_client.results import IssuedChallenge, KeyInfo, Status, VerifiedChallenge

DEFAULT_TIMEOUT = 5.0
MAX_MESSAGE_BYTES = 4 * 1024 * 1024
CHANNEL_OPTIONS = (
    ("grpc.default_authority", "localhost"),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.max_receive_message_length", 4 * MAX_MESSAGE_BYTES),
    ("grpc.enable_http_proxy", 0),
    # A shared pool would hand a new channel another's backoff, or a parent process's connection.
    ("grpc.use_local_subchannel_pool", 1),
)
RETRY_PAUSE = 0.05

_M = TypeVar("_M", bound=Message)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ERRORS: dict[int, type[SignerError]] = {
    grpc.StatusCode.UNAUTHENTICATED.value[0]: RejectedError,
    grpc.StatusCode.INVALID_ARGUMENT.value[0]: InvalidArgumentError,
}
_STATES = {value: name.removeprefix("KEY_STATE_").lower() for name, value in pb.KeyState.items()}


@dataclass(frozen=True)
class Method:
    path: str
    response: Any
    repeatable: bool
    """Whether it may be sent again after the connection broke. A verification never may."""

    def on(self, channel: grpc.Channel | grpc.aio.Channel) -> Any:
        return channel.unary_unary(
            self.path, lambda request: request.SerializeToString(), self.response.FromString
        )

    def may_retry(self, error: grpc.RpcError, seconds_left: float) -> bool:
        broke = error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
        return self.repeatable and broke and seconds_left > RETRY_PAUSE


_SERVICE = "/signer.v1.Signer/"
ISSUE = Method(f"{_SERVICE}IssueChallenge", pb.IssueChallengeResponse, True)
VERIFY = Method(f"{_SERVICE}VerifyChallenge", pb.VerifyChallengeResponse, False)
BATCH_ISSUE = Method(f"{_SERVICE}BatchIssueChallenges", pb.BatchIssueChallengesResponse, True)
BATCH_VERIFY = Method(f"{_SERVICE}BatchVerifyChallenges", pb.BatchVerifyChallengesResponse, False)
GET_STATUS = Method(f"{_SERVICE}GetStatus", pb.GetStatusResponse, True)
HEALTH = Method("/grpc.health.v1.Health/Check", health_pb2.HealthCheckResponse, True)


def issue_request(
    user_id: str, purpose: str, ttl: timedelta | float | None
) -> pb.IssueChallengeRequest:
    request = _request(pb.IssueChallengeRequest, user_id=user_id, purpose=purpose)
    if ttl is not None:
        try:
            request.ttl.FromTimedelta(ttl if isinstance(ttl, timedelta) else timedelta(seconds=ttl))
        except (ValueError, OverflowError):
            raise _invalid("ttl is out of range") from None
    return request


def verify_request(
    user_id: str, challenge: str, token: str, purpose: str
) -> pb.VerifyChallengeRequest:
    return _request(
        pb.VerifyChallengeRequest,
        user_id=user_id,
        challenge=challenge,
        token=token,
        purpose=purpose,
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
    )


def item_error(error: pb.Error) -> SignerError:
    return _ERRORS.get(error.code, UnavailableError)(error.message, error.reason or None)


def call_error(error: grpc.RpcError, socket: str) -> SignerError:
    trailers: Any = error.trailing_metadata()
    for name, value in trailers or ():
        if name == "grpc-status-details-bin":
            found, info = status_pb2.Status.FromString(value), error_details_pb2.ErrorInfo()
            if any(detail.Unpack(info) for detail in found.details):
                return _ERRORS.get(found.code, UnavailableError)(found.message, info.reason)
    return no_answer(socket, f"{error.code().name}: {error.details()}")


def no_answer(socket: str, cause: str) -> UnavailableError:
    return UnavailableError(
        f"no answer from the sidecar on {socket} ({cause}); is `passkey-signer serve` running?"
    )


def _request(kind: type[_M], **texts: str) -> _M:
    # These often come straight from a request's JSON. Protobuf would take None for "",
    # and so turn a missing user into a usernameless login.
    for name, text in texts.items():
        if not isinstance(text, str):
            raise _invalid(f"{name} must be a str")
    try:
        request = kind(**texts)
    except ValueError:
        raise _invalid("text must be valid Unicode") from None
    if request.ByteSize() > MAX_MESSAGE_BYTES:
        raise _invalid("the request is over the limit of 4 MiB")
    return request


def _invalid(detail: str) -> InvalidArgumentError:
    return InvalidArgumentError(f"INVALID_ARGUMENT: {detail}", "INVALID_ARGUMENT")


def _time(stamp: Timestamp) -> datetime:
    return _EPOCH + timedelta(0, stamp.seconds, stamp.nanos // 1000)


def _time_if_set(message: Any, name: str) -> datetime | None:
    return _time(getattr(message, name)) if message.HasField(name) else None

"""What both clients share of gRPC: the channel's settings, the methods and their failures."""

import re
from dataclasses import dataclass
from typing import Any

import grpc
from google.protobuf.wrappers_pb2 import Int32Value

from passkey_signer_client.proto import signer_pb2 as pb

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

_CODES = {code.value[0]: code for code in grpc.StatusCode}
_REASON = re.compile(r"([A-Z][A-Z0-9_]*): ")
# Some grpcio releases report a connection that broke under a call as UNKNOWN or INTERNAL.
_CUT_OFF = re.compile("Stream removed|RST_STREAM")


@dataclass(frozen=True)
class Method:
    path: str
    response: Any

    def on(self, channel: grpc.Channel | grpc.aio.Channel) -> Any:
        return channel.unary_unary(
            self.path, lambda request: request.SerializeToString(), self.response.FromString
        )


_SERVICE = "/signer.v1.Signer/"
ISSUE = Method(f"{_SERVICE}IssueChallenge", pb.IssueChallengeResponse)
VERIFY = Method(f"{_SERVICE}VerifyChallenge", pb.VerifyChallengeResponse)
BATCH_ISSUE = Method(f"{_SERVICE}BatchIssueChallenges", pb.BatchIssueChallengesResponse)
BATCH_VERIFY = Method(f"{_SERVICE}BatchVerifyChallenges", pb.BatchVerifyChallengesResponse)
GET_STATUS = Method(f"{_SERVICE}GetStatus", pb.GetStatusResponse)
# On the wire, a health check is an empty message and its answer an Int32Value. The package that
# has the real classes would dictate the app's protobuf, and a copy of them would clash with it.
HEALTH = Method("/grpc.health.v1.Health/Check", Int32Value)
HEALTH_REQUEST = pb.GetStatusRequest()


@dataclass(frozen=True)
class Failure:
    """How one attempt ended, if not with a response."""

    code: grpc.StatusCode
    message: str
    reason: str | None = None
    """Only the sidecar gives one."""
    obstacle: OSError | None = None
    """Why the socket did not open. If set, nothing was sent."""

    @property
    def connection_broke(self) -> bool:
        return self.reason is None and (
            self.code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
            or _CUT_OFF.search(self.message) is not None
        )


TIMED_OUT = Failure(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded")
CHANNEL_CLOSED = Failure(grpc.StatusCode.CANCELLED, "the channel was closed")


def unsent(obstacle: OSError) -> Failure:
    return Failure(grpc.StatusCode.UNAVAILABLE, "could not connect", obstacle=obstacle)


def item_failure(error: pb.Error) -> Failure:
    code = _CODES.get(error.code, grpc.StatusCode.UNKNOWN)
    return Failure(code, error.message, error.reason or None)


def call_failure(error: grpc.RpcError) -> Failure:
    """A status with details is the sidecar's, and then its message starts with the reason."""
    message = error.details() or ""
    trailers: Any = error.trailing_metadata() or ()
    detailed = any(name == "grpc-status-details-bin" for name, _ in trailers)
    reason = _REASON.match(message) if detailed else None
    return Failure(error.code(), message, reason[1] if reason else None)

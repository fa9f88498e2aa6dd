"""What both clients share of gRPC: the channel's settings, the health check and failures."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import grpc

from passkey_signer_client.errors import InvalidArgumentError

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
_CONNECTION_LOST = re.compile("Stream removed|RST_STREAM")


class Method(NamedTuple):
    path: str
    serialize: Callable[[Any], bytes]
    parse: Callable[[bytes], Any]
    verifies: bool = False
    batch: "BatchForm | None" = None

    def on(self, channel: grpc.Channel | grpc.aio.Channel) -> Any:
        return channel.unary_unary(self.path, self.serialize, self.parse)


class BatchForm(NamedTuple):
    """The method that takes many of another method's requests, and the class of its request."""

    method: Method
    request: Callable[..., Any]


# A health check is an empty message, and its answer one number. The package that has their classes
# would dictate the app's protobuf, and a copy of them would clash with that package.
HEALTH = Method("/grpc.health.v1.Health/Check", bytes, bytes)
HEALTH_REQUEST = b""
SERVING = b"\x08\x01"


class Failure(NamedTuple):
    """How one attempt ended, if not with a response."""

    code: grpc.StatusCode
    message: str
    reason: str | None = None
    """Only the sidecar gives one."""
    connect_error: OSError | None = None
    """Why the socket did not open. If set, nothing was sent."""

    @property
    def connection_broke(self) -> bool:
        return self.reason is None and (
            self.code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
            or _CONNECTION_LOST.search(self.message) is not None
        )


TIMED_OUT = Failure(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded")
CHANNEL_CLOSED = Failure(grpc.StatusCode.CANCELLED, "the channel was closed")
INTERRUPTED = Failure(grpc.StatusCode.CANCELLED, "the thread that sent this call was interrupted")


def unsent(connect_error: OSError) -> Failure:
    return Failure(grpc.StatusCode.UNAVAILABLE, "could not connect", connect_error=connect_error)


def invalid(detail: str) -> InvalidArgumentError:
    return InvalidArgumentError(f"INVALID_ARGUMENT: {detail}", "INVALID_ARGUMENT")


def batch_outcomes(reply: Any, count: int) -> Sequence[Any]:
    """A response or a `Failure` for each request, from a batch's response or `Failure`."""
    if not isinstance(reply, Failure) and len(reply.results) != count:
        reply = Failure(grpc.StatusCode.INTERNAL, "the reply does not match the batch")
    if isinstance(reply, Failure):
        return [reply] * count
    return [
        result.response if result.HasField("response") else _item_failure(result.error)
        for result in reply.results
    ]


def call_failure(error: grpc.RpcError) -> Failure:
    """A status with details is the sidecar's, and then its message starts with the reason."""
    message = error.details() or ""
    trailers: Any = error.trailing_metadata() or ()
    detailed = any(name == "grpc-status-details-bin" for name, _ in trailers)
    reason = _REASON.match(message) if detailed else None
    return Failure(error.code(), message, reason[1] if reason else None)


def _item_failure(error: Any) -> Failure:
    code = _CODES.get(error.code, grpc.StatusCode.UNKNOWN)
    return Failure(code, error.message, error.reason or None)

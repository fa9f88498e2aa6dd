"""Reading requests."""

import io
from typing import TypeVar

from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError, Message
from google.protobuf.proto import parse_length_prefixed

from passkey_signer.errors import CallError, Reason
from passkey_signer.signer import IssueRequest
from passkey_signer_client.proto import signer_pb2 as pb

MAX_BATCH = 1000
MAX_MESSAGE_BYTES = 4 * 1024 * 1024

_CHEAP_TO_PARSE = 256 * 1024
_ITEM_TAG = b"\x0a"  # Field 1, with a length.

_M = TypeVar("_M", bound=Message)
_Batch = TypeVar("_Batch", pb.BatchIssueChallengesRequest, pb.BatchVerifyChallengesRequest)


def parse(kind: type[_M], data: bytes | None) -> _M:
    """Parsed here, not by grpcio, which would answer an unreadable request with UNKNOWN."""
    try:
        if data is not None:
            return kind.FromString(data)
    except (DecodeError, UnicodeDecodeError):
        pass
    raise CallError(
        Reason.INVALID_ARGUMENT, f"the request is not a valid {kind.__name__}; text must be UTF-8"
    )


def parse_batch(kind: type[_Batch], data: bytes | None) -> _Batch:
    if data is None or not _surely_too_many(data):
        batch = parse(kind, data)
        if len(batch.requests) <= MAX_BATCH:
            return batch
    raise CallError(Reason.INVALID_ARGUMENT, f"the batch is over the limit of {MAX_BATCH} requests")


def _surely_too_many(data: bytes) -> bool:
    """Count a large batch before parsing it: 4 MiB of empty items would take 150 MB to parse."""
    if len(data) <= _CHEAP_TO_PARSE:
        return False
    stream, count = io.BytesIO(data), 0
    try:
        while count <= MAX_BATCH and stream.read(1) == _ITEM_TAG:
            parse_length_prefixed(Empty, stream)
            count += 1
    except (DecodeError, ValueError, OverflowError):
        return False  # The real parser stops at the same place, and names the cause.
    # An unknown field ends the count, and more items could follow. A real batch has no large rest.
    return count > MAX_BATCH or len(data) - stream.tell() > _CHEAP_TO_PARSE


def issue_request(request: pb.IssueChallengeRequest) -> IssueRequest:
    if not request.HasField("ttl"):
        return IssueRequest(request.user_id, request.purpose, None)
    seconds, nanos = request.ttl.seconds, request.ttl.nanos
    valid = 0 <= nanos < 1_000_000_000 and seconds >= 0
    # A negative or invalid Duration becomes zero, which the signer refuses.
    ttl = seconds * 1000 - (-nanos // 1_000_000) if valid else 0
    return IssueRequest(request.user_id, request.purpose, ttl)

"""The one place where errors become gRPC statuses."""

from typing import Any, NoReturn

import grpc
from google.rpc import error_details_pb2, status_pb2

from passkey_signer.errors import CallError, Reason
from passkey_signer_client.proto import signer_pb2

Context = grpc.aio.ServicerContext[Any, Any]

_DOMAIN = "passkey-signer"
_NOT_REJECTIONS = {
    Reason.INVALID_ARGUMENT: grpc.StatusCode.INVALID_ARGUMENT,
    Reason.NO_SIGNING_KEY: grpc.StatusCode.FAILED_PRECONDITION,
    Reason.STORE_UNAVAILABLE: grpc.StatusCode.UNAVAILABLE,
    Reason.OVERLOADED: grpc.StatusCode.RESOURCE_EXHAUSTED,
    Reason.INTERNAL: grpc.StatusCode.INTERNAL,
}


async def abort(context: Context, error: CallError) -> NoReturn:
    code = _code(error)
    status = status_pb2.Status(code=code.value[0], message=str(error))
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=error.reason, domain=_DOMAIN))
    await context.abort(
        code, str(error), (("grpc-status-details-bin", status.SerializeToString()),)
    )


def as_item(error: CallError) -> signer_pb2.Error:
    return signer_pb2.Error(code=_code(error).value[0], reason=error.reason, message=str(error))


def is_rejection(reason: Reason) -> bool:
    return reason not in _NOT_REJECTIONS


def _code(error: CallError) -> grpc.StatusCode:
    return _NOT_REJECTIONS.get(error.reason, grpc.StatusCode.UNAUTHENTICATED)

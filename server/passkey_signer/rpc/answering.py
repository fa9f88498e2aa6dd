"""What every call goes through: the intake, then its method, then a reply or a status."""

import logging
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import TypeVar

import grpc
from google.protobuf.message import Message

from passkey_signer.errors import CallError, Reason
from passkey_signer.rpc import statuses
from passkey_signer.rpc.intake import Intake
from passkey_signer.rpc.observers import Observer

Method = Callable[[bytes | None, statuses.Context], Awaitable[Message]]
"""Takes the request's bytes, and raises `CallError` to refuse the call."""

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Answering:
    """All services share one, so that the intake's limit on memory holds for the whole process."""

    def __init__(self, observers: Sequence[Observer]) -> None:
        self._observers = observers
        self._intake = Intake()

    def handler(self, service: str, methods: Mapping[str, Method]) -> grpc.GenericRpcHandler:
        handlers = {name: self._method_handler(name, method) for name, method in methods.items()}
        return grpc.method_handlers_generic_handler(service, handlers)

    def _method_handler(self, name: str, method: Method) -> "grpc.RpcMethodHandler[bytes, bytes]":
        async def answer(_requests: object, context: statuses.Context) -> bytes:
            started = time.perf_counter()
            refusal, reply = None, b""
            try:
                # No variable holds the request, so its memory is free while a refusal is sent.
                message = await method(await self._intake.read(context), context)
                reply = message.SerializeToString()
            except CallError as error:
                refusal = error.with_traceback(None)
            except Exception:
                # grpcio would send the exception's text to the caller, whatever it holds.
                _log.exception("%s failed", name)
                refusal = CallError(Reason.INTERNAL, "a bug; see the sidecar's log")
            for observer in self._observers:
                observer.answered(name, refusal, time.perf_counter() - started)
            if refusal is not None:
                await statuses.abort(context, refusal)
            return reply

        for observer in self._observers:
            observer.offered(name)
        return grpc.stream_unary_rpc_method_handler(answer)


def or_raise(result: _T | CallError) -> _T:
    if isinstance(result, CallError):
        raise result
    return result

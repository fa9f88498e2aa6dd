"""The standard health service.

grpcio's own servicer never ends a Watch, so every shutdown would wait for its watchers.
"""

import asyncio
from collections.abc import Callable
from typing import Any

import grpc
from grpc_health.v1 import health_pb2
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from passkey_signer.errors import CallError, Reason
from passkey_signer.rpc import ceremonies, messages, service, statuses

NAME = "grpc.health.v1.Health"

_KNOWN = ("", service.NAME, ceremonies.NAME)
_MAX_WATCHES = 256
_ListResponse: Any = getattr(health_pb2, "HealthListResponse", None)  # Only in newer releases.


class HealthService:
    def __init__(self, serving: Callable[[], bool]) -> None:
        self._serving = serving
        self._watches: set[asyncio.Event] = set()
        self._ended = False

    def handler(self) -> grpc.GenericRpcHandler:
        methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {
            "Check": grpc.unary_unary_rpc_method_handler(self._check),
            "Watch": grpc.unary_stream_rpc_method_handler(self._watch),
        }
        if _ListResponse is not None:
            methods["List"] = grpc.unary_unary_rpc_method_handler(self._list)
        return grpc.method_handlers_generic_handler(NAME, methods)

    def notify(self) -> None:
        """Make every open Watch call check the status again."""
        for woken in self._watches:
            woken.set()

    def end_watches(self) -> None:
        self._ended = True
        self.notify()

    async def _check(self, data: bytes, context: statuses.Context) -> bytes:
        name = await _service_name(data, context)
        if name not in _KNOWN:
            way_out = f'ask for "", "{service.NAME}" or "{ceremonies.NAME}"'
            await context.abort(grpc.StatusCode.NOT_FOUND, way_out)
        return self._status(name).SerializeToString()

    async def _list(self, data: bytes, context: statuses.Context) -> bytes:
        every = {name: self._status(name) for name in _KNOWN}
        return bytes(_ListResponse(statuses=every).SerializeToString())

    async def _watch(self, data: bytes, context: statuses.Context) -> None:
        name = await _service_name(data, context)
        if len(self._watches) >= _MAX_WATCHES:
            full = CallError(Reason.OVERLOADED, f"{_MAX_WATCHES} health watches are open")
            await statuses.abort(context, full)
        woken, sent = asyncio.Event(), None
        self._watches.add(woken)
        try:
            while True:
                woken.clear()
                if (reply := self._status(name).SerializeToString()) != sent:
                    await context.write(sent := reply)
                elif self._ended:
                    return
                else:
                    await woken.wait()
        finally:
            self._watches.remove(woken)

    def _status(self, name: str) -> HealthCheckResponse:
        status = "SERVING" if self._serving() else "NOT_SERVING"
        if name not in _KNOWN:
            status = "SERVICE_UNKNOWN"
        return HealthCheckResponse(status=status)


async def _service_name(data: bytes, context: statuses.Context) -> str:
    try:
        return messages.parse(HealthCheckRequest, data).service
    except CallError as error:
        await statuses.abort(context, error)

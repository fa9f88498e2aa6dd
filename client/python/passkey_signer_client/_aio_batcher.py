"""Gathers the concurrent calls of asyncio tasks into batches.

There is no timer: a lone call is sent at once, and calls that arrive meanwhile are sent together.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine, Sequence
from contextvars import Context, copy_context
from typing import Any, NamedTuple

from passkey_signer_client import _clock, _wire

_MAX_ITEMS = 1000
_ITEM_OVERHEAD = 6  # The tag and the length that frame an item.

Send = Callable[[list[Any], float], Coroutine[Any, Any, Sequence[Any]]]
"""Sends requests by a deadline, and returns a response or a `Failure` for each."""


class _Call(NamedTuple):
    request: Any
    deadline: float
    answer: asyncio.Future[Any]
    context: Context


class Batcher:
    def __init__(self, send: Send, connected: Callable[[], bool]) -> None:
        self._send = send
        self._connected = connected
        self._waiting: deque[_Call] = deque()
        self._sender: asyncio.Task[None] | None = None
        self._in_flight: asyncio.Future[Sequence[Any]] | None = None
        self._listening: set[asyncio.Future[Any]] = set()

    async def call(self, request: Any, deadline: float) -> Any:
        """The response or the failure, by the deadline. Giving up harms no other caller."""
        loop = asyncio.get_running_loop()
        answer = loop.create_future()
        timer = loop.call_later(deadline - _clock.now(), _settle, answer, _wire.TIMED_OUT)
        self._waiting.append(_Call(request, deadline, answer, copy_context()))
        if self._sender is None or self._sender.done():
            self._sender = loop.create_task(self._send_waiting())
        try:
            return await answer
        finally:
            timer.cancel()
            answer.cancel()
            self._listening.discard(answer)
            if self._in_flight is not None and not self._listening:
                self._in_flight.cancel()  # Nobody waits for it, and others wait behind it.

    async def _send_waiting(self) -> None:
        while calls := self._take():
            self._listening = {call.answer for call in calls}
            sending = self._send([call.request for call in calls], max(c.deadline for c in calls))
            # In its first caller's context, where a tracing interceptor looks for the parent span.
            batch = self._in_flight = calls[0].context.run(asyncio.create_task, sending)
            await asyncio.wait([batch])
            self._in_flight = None
            _deliver(calls, batch)

    def _take(self) -> list[_Call]:
        # A call that has to wait for the connection waits alone. It can then be withdrawn when its
        # caller leaves, which one item of a batch cannot.
        most = _MAX_ITEMS if len(self._waiting) > 1 and self._connected() else 1
        calls: list[_Call] = []
        size, now = 0, _clock.now()
        while self._waiting and len(calls) < most:
            call = self._waiting[0]
            if not call.answer.done() and call.deadline > now:
                size += call.request.ByteSize() + _ITEM_OVERHEAD if most > 1 else 0
                if size > _wire.MAX_MESSAGE_BYTES:
                    break
                calls.append(call)
            self._waiting.popleft()
        return calls


def _deliver(calls: list[_Call], batch: asyncio.Future[Sequence[Any]]) -> None:
    # grpcio reports a channel that was closed under a call by cancelling it.
    results = [_wire.CHANNEL_CLOSED] * len(calls) if batch.cancelled() else batch.result()
    for call, result in zip(calls, results, strict=True):
        _settle(call.answer, result)


def _settle(answer: asyncio.Future[Any], result: object) -> None:
    if not answer.done():
        answer.set_result(result)

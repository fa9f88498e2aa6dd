"""Gathers concurrent calls of one kind into batches.

There is no timer: a lone call goes at once, and those that arrive while it is out go together.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from copy import copy
from typing import Any, NamedTuple

from passkey_signer_client import _wire

_MAX_ITEMS = 1000
_ITEM_OVERHEAD = 6  # The tag and the length that frame an item.

Send = Callable[[list[Any], float], Awaitable[Sequence[Any]]]
"""Sends requests by a deadline on the loop's clock, and gives each a response or an error."""


class _Call(NamedTuple):
    request: Any
    deadline: float
    answer: asyncio.Future[Any]


class Batcher:
    def __init__(self, send: Send) -> None:
        self._send = send
        self._waiting: deque[_Call] = deque()
        self._sender: asyncio.Task[None] | None = None
        self._out: asyncio.Future[Sequence[Any]] | None = None
        self._listening: set[asyncio.Future[Any]] = set()

    async def call(self, request: Any, deadline: float) -> Any:
        """Raises `TimeoutError` at the deadline. Giving up harms no other caller."""
        answer: asyncio.Future[Any] = asyncio.Future()
        self._waiting.append(_Call(request, deadline, answer))
        if self._sender is None:
            self._sender = asyncio.create_task(self._send_waiting())
        try:
            async with asyncio.timeout_at(deadline):
                return await answer
        finally:
            answer.cancel()
            self._listening.discard(answer)
            if self._out is not None and not self._listening:
                self._out.cancel()  # Nobody waits for it, and others wait behind it.

    async def _send_waiting(self) -> None:
        try:
            while calls := self._take():
                self._listening = {call.answer for call in calls}
                deadline = max(call.deadline for call in calls)
                out = asyncio.ensure_future(self._send([call.request for call in calls], deadline))
                self._out = out
                await asyncio.wait([out])
                if not out.cancelled():
                    _deliver(calls, out)
        finally:
            self._sender = self._out = None

    def _take(self) -> list[_Call]:
        calls: list[_Call] = []
        size = 0
        while self._waiting and len(calls) < _MAX_ITEMS:
            if self._waiting[0].answer.done():  # Its caller gave up, so it is never sent.
                self._waiting.popleft()
                continue
            size += self._waiting[0].request.ByteSize() + _ITEM_OVERHEAD
            if calls and size > _wire.MAX_MESSAGE_BYTES:
                break
            calls.append(self._waiting.popleft())
        return calls


def _deliver(calls: list[_Call], out: asyncio.Future[Sequence[Any]]) -> None:
    failure = out.exception()
    results = [failure] * len(calls) if failure else out.result()
    for call, result in zip(calls, results, strict=True):
        if call.answer.done():
            continue
        if isinstance(result, BaseException):
            call.answer.set_exception(copy(result))  # Each caller adds its own traceback.
        else:
            call.answer.set_result(result)

"""Threads for calls that can hang. Unlike an executor's, the exit does not wait for them."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

_T = TypeVar("_T")


def in_own_thread(work: Callable[[], _T]) -> Future[_T]:
    """Starts the work. Its future cannot be cancelled, so several callers can wait for it."""
    future: Future[_T] = Future()
    future.set_running_or_notify_cancel()
    threading.Thread(target=_settle, args=(future, work), daemon=True).start()
    return future


class Worker:
    """One thread that takes jobs in order. A job whose caller has left is not begun."""

    def __init__(self, name: str) -> None:
        self._order: SimpleQueue[Future[Any] | None] = SimpleQueue()
        # Apart from the order, so that abandoned jobs do not pile up behind one that hangs.
        self._jobs: dict[Future[Any], Callable[[], Any]] = {}
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    async def run(self, work: Callable[[], _T]) -> _T:
        future: Future[_T] = Future()
        self._jobs[future] = work
        self._order.put(future)
        try:
            return await asyncio.wrap_future(future)
        finally:
            del self._jobs[future]

    def stop(self) -> None:
        self._order.put(None)

    def _serve(self) -> None:
        while future := self._order.get():
            if (work := self._jobs.get(future)) and future.set_running_or_notify_cancel():
                _settle(future, work)


def _settle(future: Future[_T], work: Callable[[], _T]) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)

"""The one way to run blocking work off the event loop."""

import asyncio
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

STALL_SECONDS = 3

_LAST_JOB_SECONDS = 1.5

_T = TypeVar("_T")


class Worker:
    """One thread, which runs one job at a time for one event loop.

    Each file or service that can hang has its own worker, so that it delays nothing else. Unlike
    an executor, a worker does not delay the exit, and keeps no job whose caller has given up.
    """

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._busy = asyncio.Lock()
        self._busy_since: float | None = None
        threading.Thread(target=_run_jobs, args=(self._jobs,), name=name, daemon=True).start()
        weakref.finalize(self, self._jobs.put, None)

    @property
    def busy_seconds(self) -> float:
        """How long the current job has run, or 0."""
        since = self._busy_since
        return 0 if since is None else time.monotonic() - since

    @property
    def stalled(self) -> bool:
        return self.busy_seconds > STALL_SECONDS

    async def run(self, job: Callable[[], _T]) -> _T:
        """If the caller is cancelled, a job that has begun still runs to its end."""
        loop = asyncio.get_running_loop()
        result: asyncio.Future[_T] = loop.create_future()

        def finish(settle: Callable[[Any], None], outcome: object) -> None:
            self._busy.release()
            if not result.cancelled():
                settle(outcome)

        def in_thread() -> None:
            outcome: tuple[Callable[[Any], None], object]
            try:
                outcome = result.set_result, job()
            except Exception as error:
                outcome = result.set_exception, error
            self._busy_since = None
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(finish, *outcome)

        await self._busy.acquire()
        self._busy_since = time.monotonic()
        self._jobs.put(in_thread)
        return await result

    async def run_at_shutdown(self, job: Callable[[], object]) -> None:
        """For a job that the exit can do without. It is given up if the thread hangs."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.run(job), _LAST_JOB_SECONDS)


def _run_jobs(jobs: SimpleQueue[Callable[[], None] | None]) -> None:
    while job := jobs.get():
        job()
        del job  # The job refers to its worker, and the thread ends only when the worker is freed.

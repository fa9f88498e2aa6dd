"""Work that may hang, kept off the event loop; and work that repeats."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from passkey_signer.errors import FatalError
from passkey_signer.times import SECOND, format_duration

PATIENCE = 3 * SECOND

_LAST_JOB_SECONDS = 1

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Worker:
    """One thread for one thing outside the process. Unlike an executor's, nothing waits for it."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._busy_since: float | None = None
        threading.Thread(target=self._work, name=name, daemon=True).start()

    @property
    def stalled(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > PATIENCE / SECOND

    def run(self, job: Callable[[], _T]) -> asyncio.Future[_T]:
        outcome: Future[_T] = Future()
        self._jobs.put((job, outcome))
        return asyncio.wrap_future(outcome)

    async def run_at_start(self, job: Callable[[], _T], *, needs: str) -> _T:
        """There is no status to ask for yet, so the log says what a slow start waits for."""
        words = "the start has waited over %s for %s", format_duration(PATIENCE), needs
        warning = asyncio.get_running_loop().call_later(PATIENCE / SECOND, _log.warning, *words)
        try:
            return await self.run(job)
        finally:
            warning.cancel()

    async def run_at_exit(self, job: Callable[[], object]) -> None:
        """Skipped if the thread hangs, and given up if the job does."""
        if not self.stalled:
            with suppress(TimeoutError):
                await asyncio.wait_for(self.run(job), _LAST_JOB_SECONDS)

    def _work(self) -> None:
        while True:
            job, outcome = self._jobs.get()
            if outcome.set_running_or_notify_cancel():
                self._busy_since = time.monotonic()
                try:
                    outcome.set_result(job())
                except Exception as error:
                    outcome.set_exception(error)
                self._busy_since = None


async def repeat(
    work: Callable[[], Awaitable[None]],
    interval: Callable[[], int],
    *,
    on_fatal: Callable[[FatalError], None],
    sooner: asyncio.Event | None = None,
) -> None:
    woken = sooner or asyncio.Event()
    while True:
        woken.clear()
        try:
            await work()
        except FatalError as error:
            on_fatal(error)
            return
        except Exception:  # One bad round must not end reloading or purging for good.
            _log.exception("periodic work failed")
        await wait(woken, interval())


async def wait(event: asyncio.Event, at_most: int) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(at_most / SECOND):
            await event.wait()

"""Work that may hang, kept off the event loop; and work that repeats."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from passkey_signer import threads
from passkey_signer.errors import FatalError
from passkey_signer.times import SECOND, format_duration

PATIENCE = 3 * SECOND

_LAST_JOB_SECONDS = 1

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Worker:
    """One thread for one thing outside the process, which tells when that thing hangs."""

    def __init__(self, name: str) -> None:
        self._thread = threads.Worker(name)
        self._busy_since: float | None = None

    @property
    def stalled(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > PATIENCE / SECOND

    async def run(self, job: Callable[[], _T]) -> _T:
        def timed() -> _T:
            self._busy_since = time.monotonic()
            try:
                return job()
            finally:
                self._busy_since = None

        return await self._thread.run(timed)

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

"""Moving the write-ahead log into the database, out of the verifications' way.

Left to SQLite, every thousandth page written would stall its commit for tens of milliseconds.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from passkey_signer.replay.sqlite_file import FAILURES, DatabaseFile
from passkey_signer.threads import in_own_thread

_DUE_PAGES = 5000
_FEW_PAGES = 50
_MAX_PASSES = 4


class Checkpoints:
    def __init__(self, file: DatabaseFile, finish: Callable[[], Awaitable[object]]) -> None:
        """`finish` runs a checkpoint in the writer's turn."""
        self._file = file
        self._finish = finish
        self._pages = 0
        self._running: asyncio.Task[None] | None = None

    def wrote(self, pages: int) -> None:
        self._pages += pages
        if self._pages >= _DUE_PAGES:
            self.start()

    def start(self) -> None:
        if self._pages and (self._running is None or self._running.done()):
            self._running = asyncio.create_task(self._run())

    def stop(self) -> None:
        if self._running is not None:
            self._running.cancel()

    async def _run(self) -> None:
        # The log keeps what a failed checkpoint did not move; a commit will report the disk.
        with suppress(*FAILURES):
            for _ in range(_MAX_PASSES):  # Each moves what was written during the one before.
                self._pages = 0
                await asyncio.wrap_future(in_own_thread(self._file.checkpoint_aside))
                if self._pages < _FEW_PAGES:
                    break
            # The log starts over only after a checkpoint during which nothing was written.
            await self._finish()

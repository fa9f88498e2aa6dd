"""Moving the write-ahead log into the database, out of the verifications' way.

Left to SQLite, every thousandth page written would stall its commit for tens of milliseconds.
"""

import asyncio
import sqlite3
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from passkey_signer.errors import StoreError
from passkey_signer.replay.sqlite_file import DatabaseFile

CHECKPOINT = "PRAGMA wal_checkpoint(PASSIVE)"

_DUE_PAGES = 2000
_FEW_PAGES = 50
_MAX_PASSES = 4


class Checkpoints:
    def __init__(self, file: DatabaseFile, finish: Callable[[], Awaitable[object]]) -> None:
        """`finish` runs a checkpoint in the writer's turn."""
        self._file = file
        self._finish = finish
        self._pages = 0
        self._running: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="checkpoint")

    def wrote(self, pages: int) -> None:
        self._pages += pages
        if self._pages >= _DUE_PAGES:
            self.start()

    def start(self) -> None:
        if self._pages and (self._running is None or self._running.done()):
            self._running = asyncio.create_task(self._run())

    async def close(self) -> None:
        if self._running is not None:
            await self._running
        self._thread.shutdown()

    async def _run(self) -> None:
        # The log keeps what a failed checkpoint did not move; a commit will report the disk.
        with suppress(sqlite3.Error, OSError, StoreError):
            for _ in range(_MAX_PASSES):  # Each moves what was written during the one before.
                self._pages = 0
                await asyncio.wrap_future(self._thread.submit(self._pass))
                if self._pages < _FEW_PAGES:
                    break
            # The log starts over only after a checkpoint during which nothing was written.
            await self._finish()

    def _pass(self) -> None:
        self._file.spare_connection.execute(CHECKPOINT).fetchall()
        self._file.sync()  # SQLite would leave this, the slow part, to the writer's last pass.

"""Recording used challenges in SQLite."""

import asyncio
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from passkey_signer.errors import StoreError
from passkey_signer.replay.sqlite import errors, purge
from passkey_signer.replay.sqlite.database import Database
from passkey_signer.replay.sqlite.schema import transaction
from passkey_signer.replay.store import Record, Use
from passkey_signer.threads import Worker
from passkey_signer.times import SECOND

FILE_NAME = "replay.db"

_ROWS_AT_ONCE = 64
_MAINTENANCE_STEP_TIMEOUT = 5 * SECOND

_T = TypeVar("_T")


class SqliteStore:
    name = "sqlite"
    scope = "host"

    def __init__(self, path: Path, *, skew: int, timeout: int) -> None:
        self._database = Database(path, busy_milliseconds=timeout)
        self._skew = skew
        self._timeout = timeout
        self._worker = Worker("sqlite")

    async def claim(self, records: Sequence[Record]) -> dict[Record, Use]:
        return await self._run(partial(self._database.run, _claim, records), self._timeout)

    def clock_lead(self, now: int) -> int:
        return 0  # This store goes by the host's own clock.

    async def maintain(self, now: int) -> list[str]:
        timeout = max(self._timeout, _MAINTENANCE_STEP_TIMEOUT)
        await self._run(self._database.checkpoint, timeout)  # First, because the purge can fail.
        after: bytes | None = b""
        while after is not None:
            step = partial(self._database.run, purge.next_slice, after, now - self._skew)
            after = await self._run(step, timeout)
        return []

    async def why_new_tokens_expire_early(self, now: int, max_ttl: int) -> str | None:
        job = partial(self._database.run, purge.span_between, now, now + max_ttl)
        span = await self._run(job, max(self._timeout, _MAINTENANCE_STEP_TIMEOUT))
        return span and errors.purged_early(self._database.path, *span)

    async def check_files(self) -> None:
        """Raise `FatalError` if a file of the database is deleted, replaced or damaged."""
        with suppress(StoreError):  # Claims and maintenance report a failing disk.
            await self._worker.run(self._database.check)

    async def close(self) -> None:
        with suppress(StoreError):  # A database that stays open loses no more than under kill -9.
            await self._worker.run_at_shutdown(self._database.close)

    async def _run(self, job: Callable[[], _T], timeout: int) -> _T:
        try:
            async with asyncio.timeout(timeout / SECOND):
                return await self._worker.run(job)
        except TimeoutError:
            raise errors.stalled(self._database.path) from None


def _claim(db: sqlite3.Connection, records: Sequence[Record]) -> dict[Record, Use]:
    uses: dict[Record, Use] = {}
    for start in range(0, len(records), _ROWS_AT_ONCE):
        uses |= _claim_some(db, records[start : start + _ROWS_AT_ONCE])
    return uses


def _claim_some(db: sqlite3.Connection, records: Sequence[Record]) -> dict[Record, Use]:
    # Nearly always all are new, and one statement commits all or none.
    # Row by row, 64 callers get 14% fewer logins.
    with suppress(sqlite3.IntegrityError):
        _insert(db, records)
        return dict.fromkeys(records, Use.FIRST)
    with transaction(db):
        return {record: _claim_one(db, record) for record in records}


def _claim_one(db: sqlite3.Connection, record: Record) -> Use:
    try:
        _insert(db, [record])
    except sqlite3.IntegrityError as error:
        if error.sqlite_errorname == "SQLITE_CONSTRAINT_TRIGGER":
            return Use.FORGOTTEN
        [(recorded_key,)] = db.execute(
            "SELECT retry_key FROM records WHERE digest = ?", (record.digest,)
        ).fetchall()
        return record.repeat_of(recorded_key)
    return Use.FIRST


def _insert(db: sqlite3.Connection, records: Sequence[Record]) -> None:
    rows = ", ".join(["(?, ?, ?)"] * len(records))
    values = [value for r in records for value in (r.digest, r.expires_at, r.retry_key)]
    db.execute(f"INSERT INTO records VALUES {rows}", values)  # noqa: S608

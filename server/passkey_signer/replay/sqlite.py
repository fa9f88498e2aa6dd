"""The replay store of one host."""

import asyncio
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

from passkey_signer.errors import StoreError
from passkey_signer.replay import sqlite_errors
from passkey_signer.replay.sqlite_checkpoints import Checkpoints
from passkey_signer.replay.sqlite_file import FAILURES, DatabaseFile
from passkey_signer.replay.sqlite_schema import transaction
from passkey_signer.replay.store import Record, Use
from passkey_signer.threads import Worker
from passkey_signer.times import MINUTE, SECOND

FILE_NAME = "replay.db"

_ROWS_AT_ONCE = 64
_PURGE_SLICE = 1000  # Records looked at between two turns of the verifications.
_PAGES_IN_A_SLICE = 15
_SPAN_GAP = MINUTE  # Purged expiries closer than this count as one span.
_MAX_SPANS = 64
_WATCH_SECONDS = 0.5
_UPKEEP_STEP_LIMIT = 5 * SECOND
_CLOSING_SECONDS = 2

_T = TypeVar("_T")


class SqliteStore:
    name = "sqlite"
    scope = "host"

    def __init__(self, path: Path, *, skew: int, timeout: int) -> None:
        self._file = DatabaseFile(path, busy_milliseconds=timeout)
        self._skew = skew
        self._timeout = timeout
        # A thread of its own, so that a stalled disk holds up neither issuing nor health.
        self._writer = Worker("sqlite")
        self._checkpoints = Checkpoints(self._file, lambda: self._upkeep(self._file.checkpoint))
        self._watcher: asyncio.Task[None] | None = None

    async def claim(self, records: Sequence[Record]) -> list[Use]:
        uses = await self._run(lambda: self._claim(records), self._timeout)
        self._checkpoints.wrote(pages=len(records))  # Digests are random, so each has its own.
        return uses

    async def maintain(self, now: int) -> list[str]:
        self._watcher = self._watcher or asyncio.create_task(self._watch())
        after: bytes | None = b""
        while after is not None:
            after, purged = await self._upkeep(partial(self._purge_slice, after, now - self._skew))
            self._checkpoints.wrote(pages=purged * _PAGES_IN_A_SLICE)
        self._checkpoints.start()  # It syncs the log, which bounds what a power cut can lose.
        return []

    async def close(self) -> None:
        if self._watcher is not None:
            self._watcher.cancel()
        self._checkpoints.stop()
        with suppress(TimeoutError):  # Left open, the database loses no more than under kill -9.
            await asyncio.wait_for(self._writer.run(self._file.close), _CLOSING_SECONDS)
        self._writer.stop()

    @property
    def _db(self) -> sqlite3.Connection:
        return self._file.connection

    async def _watch(self) -> None:
        """A deleted log's records can be saved only while this process lives, busy or idle."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            with suppress(StoreError):  # Claims and upkeep report it.
                await self._upkeep(lambda: None)

    async def _upkeep(self, work: Callable[[], _T]) -> _T:
        return await self._run(work, max(self._timeout, _UPKEEP_STEP_LIMIT))

    async def _run(self, work: Callable[[], _T], limit: int) -> _T:
        def guarded() -> _T:
            try:
                with self._file.intact():
                    return work()
            except FAILURES as error:
                raise sqlite_errors.explain(self._file.path, error) from None

        try:
            async with asyncio.timeout(limit / SECOND):
                return await self._writer.run(guarded)
        except TimeoutError:
            raise sqlite_errors.problem(self._file.path, sqlite_errors.STALLED) from None

    def _claim(self, records: Sequence[Record]) -> list[Use]:
        starts = range(0, len(records), _ROWS_AT_ONCE)
        return [use for at in starts for use in self._claim_some(records[at : at + _ROWS_AT_ONCE])]

    def _claim_some(self, records: Sequence[Record]) -> list[Use]:
        # Nearly always all are new, and one statement commits all or none.
        # Row by row, 64 callers get 14% fewer logins.
        with suppress(sqlite3.IntegrityError):
            self._insert(records)
            return [Use.FIRST] * len(records)
        with transaction(self._db):
            return [self._claim_one(record) for record in records]

    def _claim_one(self, record: Record) -> Use:
        try:
            self._insert([record])
        except sqlite3.IntegrityError as error:
            if error.sqlite_errorname == "SQLITE_CONSTRAINT_TRIGGER":
                return Use.FORGOTTEN
            [(recorded_key,)] = self._db.execute(
                "SELECT retry_key FROM records WHERE digest = ?", (record.digest,)
            ).fetchall()
            return record.repeat_of(recorded_key)
        return Use.FIRST

    def _insert(self, records: Sequence[Record]) -> None:
        rows = ", ".join(["(?, ?, ?)"] * len(records))
        self._db.execute(f"INSERT INTO records VALUES {rows}", [*chain.from_iterable(records)])  # noqa: S608

    def _purge_slice(self, after: bytes, before: int) -> tuple[bytes | None, bool]:
        """Purge the next stretch. Return its end (None after the last), and whether any went.

        Going by digest rewrites a few neighbouring pages; going by expiry would hit one per record.
        """
        [(until, oldest)] = self._db.execute(
            "SELECT max(digest), min(expires_at) FROM "
            "(SELECT digest, expires_at FROM records WHERE digest > ? ORDER BY digest LIMIT ?)",
            (after, _PURGE_SLICE),
        ).fetchall()
        if until is None or oldest >= before:
            return until, False
        old = "FROM records WHERE digest > ? AND digest <= ? AND expires_at < ?"
        bounds = (after, until, before)
        with transaction(self._db):
            spans = self._db.execute(
                f"SELECT min(expires_at), max(expires_at) {old} GROUP BY expires_at / {_SPAN_GAP}",
                bounds,
            ).fetchall()
            if spans:
                self._remember_purged(spans)
                self._db.execute(f"DELETE {old}", bounds)
        return until, True

    def _remember_purged(self, spans: list[tuple[int, int]]) -> None:
        # Spans, not one high-water mark: after a clock that ran a year ahead is corrected,
        # a mark would refuse every login for a year.
        known = self._db.execute("SELECT first, last FROM purged ORDER BY last").fetchall()
        merged = _merged(known + spans)
        if merged != known:
            self._db.execute("DELETE FROM purged")
            self._db.executemany("INSERT INTO purged (first, last) VALUES (?, ?)", merged)


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join near spans, then the oldest, until few are left. Joining only ever refuses more."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(spans):
        if merged and first - merged[-1][1] <= _SPAN_GAP:
            merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
        else:
            merged.append((first, last))
    excess = max(0, len(merged) - _MAX_SPANS)
    return [(merged[0][0], merged[excess][1]), *merged[excess + 1 :]]

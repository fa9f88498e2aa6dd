"""The open replay database: noticing that its files are damaged or no longer ours."""

import logging
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from passkey_signer.errors import StoreError
from passkey_signer.replay import sqlite_errors as errors
from passkey_signer.replay import sqlite_schema as schema
from passkey_signer.replay.sqlite_creation import create_if_absent
from passkey_signer.replay.sqlite_lock import DirectoryLock
from passkey_signer.replay.sqlite_log import OpenLog, is_at, left_damaged, left_without_log

FAILURES = (OSError, sqlite3.Error, StoreError)

_MAGIC = b"SQLite format 3\0"
_OPENING_BUSY_SECONDS = 10  # Another sidecar may be recovering the log, or migrating.

_log = logging.getLogger(__name__)


class DatabaseFile:
    """All methods but `checkpoint_aside` belong to the writer's thread."""

    connection: sqlite3.Connection

    def __init__(self, path: Path, *, busy_milliseconds: int) -> None:
        self.path = path
        self._busy_milliseconds = busy_milliseconds
        self._connections: list[sqlite3.Connection] = []
        self._wal: OpenLog | None = None
        self._spare_in_use = threading.Lock()
        try:
            schema.require_recent_sqlite()
            create_if_absent(path)
            self._lock, self._aside_lock = DirectoryLock(path), DirectoryLock(path)
            # Open until the end: closing any descriptor of a file drops SQLite's locks on it.
            self._descriptor = os.open(path, os.O_RDWR)
        except FAILURES as error:
            raise errors.explain(path, error) from None
        self._identity = os.fstat(self._descriptor)
        if left_without_log(path):
            _log.warning("the -wal of %s was deleted; tokens used last may be good once more", path)
        try:
            with self._lock.held(alone=False):
                self._check()
                self._connect()
        except FAILURES as error:
            self.close()
            raise errors.explain(path, error) from None

    @contextmanager
    def intact(self) -> Iterator[None]:
        """SQLite answers from what it has open, and would miss a file that is gone or wiped."""
        while True:
            with self._lock.held(alone=False):  # So no other sidecar moves to a new log meanwhile.
                self._check()
                if self._wal is not None and self._wal.in_place():
                    yield
                    return
            with self._lock.held(alone=True), self._spare_in_use:
                self._reopen()

    def checkpoint(self) -> None:
        self.connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def checkpoint_aside(self) -> None:
        with self._aside_lock.held(alone=False), self._spare_in_use:
            self._check()
            if self._wal is not None and self._wal.in_place():
                self._spare.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                os.fsync(self._descriptor)  # SQLite would leave this, the slow part, to the writer.

    def close(self) -> None:
        with self._lock.held(alone=True), self._spare_in_use:
            with suppress(*FAILURES):
                self._leave_files_in_order()
            self._disconnect()
            os.close(self._descriptor)
            self._aside_lock.close()
        self._lock.close()

    def _check(self) -> None:
        if not is_at(self.path, self._identity):
            raise self._problem(errors.GONE)
        # A new database is created whole, so even an empty file has lost its records.
        wiped = os.pread(self._descriptor, len(_MAGIC), 0) != _MAGIC
        if wiped or (self._wal.damaged() if self._wal else left_damaged(self.path)):
            raise self._problem(errors.DAMAGED)

    def _reopen(self) -> None:
        self._check()
        if self._wal is not None:
            self._save_records(self._wal)
            self._disconnect()
            _log.warning("the -wal or -shm of %s was deleted or replaced; reopening it", self.path)
        try:
            self._connect()
        except FAILURES:
            self._disconnect()
            raise

    def _save_records(self, wal: OpenLog) -> None:
        """A deleted log lives on in our connections, from where it can go into the database."""
        if wal.stranded():
            if wal.path_holds_records():  # The database may have changed under that other log.
                raise self._problem(errors.LOG_REPLACED)
            mode = "TRUNCATE"  # Which also shows other sidecars that nothing is left to save.
        elif wal.lost_only_its_index():
            mode = "FULL"  # Whatever deleted the index may be about to delete the log.
        else:
            return
        if self._pragma(f"wal_checkpoint({mode})") != 0:
            raise self._problem(errors.LOCKED)

    def _leave_files_in_order(self) -> None:
        if self._wal is None:
            return
        if not is_at(self.path, self._identity):
            self._wal.remove()  # Or SQLite would apply our log to the file that is there now.
            return
        self._check()
        if self._wal.in_place():
            self._connections.reverse()  # The writer goes last, and so tidies up.
        else:
            self._save_records(self._wal)

    def _connect(self) -> None:
        # The last connection to close checkpoints, and deletes whatever has the log's name by
        # then. One that is read-only can do neither, so it goes last while there is any doubt.
        self.connection, self._spare, keeper = map(self._new_connection, ("rw", "rw", "ro"))
        for connection in (keeper, self._spare):
            schema.version(connection)  # The first read opens the log.
        if self._pragma("application_id") != schema.APPLICATION_ID:
            raise self._problem("belongs to another program; choose another --state-dir")
        if (version := schema.version(self.connection)) > schema.FORMAT_VERSION:
            raise self._problem(f"has format version {version}; upgrade passkey-signer")
        if self._pragma("quick_check(1)") != "ok":
            raise self._problem(errors.DAMAGED)
        if self._pragma("journal_mode = WAL") != "wal":
            raise self._problem("cannot use a write-ahead log; put --state-dir on a local disk")
        schema.migrate(self.connection)
        # A commit is in the kernel before it returns, so it survives kill -9 but not a power cut.
        self.connection.execute("PRAGMA synchronous = NORMAL")
        self._pragma("wal_autocheckpoint = 10000")  # Only if our own checkpoints fall behind.
        self._pragma(f"busy_timeout = {self._busy_milliseconds}")
        for connection in self._connections:
            schema.version(connection)  # Again, in case the journal's mode has just changed.
        self._wal = OpenLog(self.path)

    def _new_connection(self, mode: str) -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{self.path.absolute().as_uri()}?mode={mode}",
            uri=True,
            timeout=_OPENING_BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        self._connections.append(connection)
        return connection

    def _disconnect(self) -> None:
        while self._connections:
            self._connections.pop(0).close()
        if self._wal is not None:
            self._wal.close()
            self._wal = None

    def _pragma(self, text: str) -> object:
        return self.connection.execute(f"PRAGMA {text}").fetchall()[0][0]

    def _problem(self, text: str) -> StoreError:
        return errors.problem(self.path, text)

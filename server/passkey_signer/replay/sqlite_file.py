"""The replay database's file: its schema, opening it, and noticing that it is damaged."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from passkey_signer import files
from passkey_signer.errors import StoreError, os_cause
from passkey_signer.replay import sqlite_schema as schema

_MAGIC = b"SQLite format 3\0"
_DAMAGED = (
    "is damaged; stop the sidecar, move the file and its -wal and -shm away, and start again "
    "(tokens that were used and have not expired are then good once more)"
)


class DatabaseFile:
    def __init__(self, path: Path, *, busy_seconds: float) -> None:
        self.path = path
        try:
            if not os.path.lexists(path):
                files.create(path, _empty_database(path.parent))
            # Open until the end: closing any descriptor of a file drops SQLite's locks on it.
            self._descriptor = os.open(path, os.O_RDWR)
            self._identity = os.fstat(self._descriptor)
            self.connection, self.spare_connection = (
                sqlite3.connect(
                    path, timeout=busy_seconds, isolation_level=None, check_same_thread=False
                )
                for _ in range(2)
            )
        except (OSError, sqlite3.Error) as error:
            raise self.explain(error) from None
        try:
            self._prepare()
        except (OSError, sqlite3.Error, StoreError) as error:
            self.close()
            raise self.explain(error) from None

    def check_intact(self) -> None:
        """SQLite answers from its cache and log, and would miss a file that is gone or wiped."""
        try:
            in_place = os.path.samestat(os.stat(self.path), self._identity)
        except FileNotFoundError:
            in_place = False
        if not in_place:
            raise self._error("was deleted or replaced; restart the sidecar")
        # A new database is created whole, so even an empty file has lost its records.
        if os.pread(self._descriptor, len(_MAGIC), 0) != _MAGIC:
            raise self._error(_DAMAGED)

    def explain(self, error: Exception) -> StoreError:
        if isinstance(error, StoreError):
            return error
        if isinstance(error, OSError):
            return self._error(f"cannot be used: {os_cause(error)}")
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return self._error(_DAMAGED)
        if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            return self._error(f"cannot be written: {error}; check the disk and its free space")
        return self._error(f"cannot be used: {error}")

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        self.spare_connection.close()
        self.connection.close()
        os.close(self._descriptor)

    def _prepare(self) -> None:
        self.check_intact()
        if self._pragma("application_id") != schema.APPLICATION_ID:
            raise self._error("belongs to another program; choose another --state-dir")
        if (version := schema.version(self.connection)) > schema.FORMAT_VERSION:
            raise self._error(f"has format version {version}; upgrade passkey-signer")
        if self._pragma("quick_check(1)") != "ok":
            raise self._error(_DAMAGED)
        if self._pragma("journal_mode = WAL") != "wal":
            raise self._error("cannot use a write-ahead log; put --state-dir on a local disk")
        schema.migrate(self.connection)
        # A commit is in the kernel before it returns, so it survives kill -9 but not a power cut.
        self.connection.execute("PRAGMA synchronous = NORMAL")
        self._pragma("wal_autocheckpoint = 10000")  # Only if our own checkpoints fall behind.

    def _pragma(self, text: str) -> object:
        return self.connection.execute(f"PRAGMA {text}").fetchall()[0][0]

    def _error(self, problem: str) -> StoreError:
        return StoreError(f"the replay database {self.path} {problem}")


def _empty_database(directory: Path) -> bytes:
    with tempfile.TemporaryDirectory(prefix=".replay.", dir=directory) as scratch:
        draft = Path(scratch, "draft")
        with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
            schema.migrate(connection)
            connection.execute("PRAGMA journal_mode = WAL")
        return draft.read_bytes()

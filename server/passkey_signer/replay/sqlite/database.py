"""The one connection to the replay database. All of this blocks, and runs on one thread.

SQLite 3.7.0 to 3.51.2 can lose committed writes if one connection checkpoints while another writes
(the "WAL-reset bug" in sqlite.org/wal.html). So a sidecar has one connection, and uses it only
under an exclusive lock on the database's directory. Release 0.2.0 takes the same lock, shared, for
each write and each checkpoint, so the lock keeps that release out too.
"""

import fcntl
import logging
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from passkey_signer import files
from passkey_signer.errors import FatalError, StoreError
from passkey_signer.replay.sqlite import disk, errors, schema

_OPENING_BUSY_SECONDS = 10

_log = logging.getLogger(__name__)
_T = TypeVar("_T")

# Closing a connection checkpoints, and deletes whatever file has the log's name. After a fault
# that could destroy records, so the connection is kept here until the process exits.
_never_closed: list[sqlite3.Connection] = []


class Database:
    def __init__(self, path: Path, *, busy_milliseconds: int) -> None:
        self.path = path
        self._real_path = disk.real_path(path)  # Several paths can lead to one database.
        self._fault: str | None = None
        schema.require_recent_sqlite()
        try:
            with ExitStack() as on_failure:
                self._directory = os.open(self._real_path.parent, os.O_RDONLY)
                on_failure.callback(os.close, self._directory)  # This also unlocks.
                fcntl.flock(self._directory, fcntl.LOCK_EX)
                self._open(on_failure)
                self._pragma(f"busy_timeout = {busy_milliseconds}")
                fcntl.flock(self._directory, fcntl.LOCK_UN)
                self._close_all = on_failure.pop_all().close
        except errors.FAILURES as error:
            raise errors.explain(path, error) from None

    def run(self, work: Callable[..., _T], *arguments: object) -> _T:
        """Call `work` with the connection and the arguments."""
        if self._fault:
            raise StoreError(self._fault)
        with self._locked():
            return work(self._connection, *arguments)

    def checkpoint(self) -> None:
        """It syncs the log to the disk, which limits what a power cut can lose."""
        self.check()  # Or it could copy a wiped log into the database.
        with self._locked():
            self._pragma("wal_checkpoint(PASSIVE)")

    def check(self) -> None:
        """Raise `FatalError` if a file is deleted, replaced or damaged. That is final."""
        if not self._fault:
            with self._locked():
                if cause := self._changed_file():
                    self._fail(self._save_records(cause))
        if self._fault:
            raise FatalError(self._fault)

    def close(self) -> None:
        self.check()
        fcntl.flock(self._directory, fcntl.LOCK_EX)  # The last connection to close checkpoints.
        self._close_all()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        fcntl.flock(self._directory, fcntl.LOCK_EX)
        try:
            yield
        except errors.FAILURES as error:
            if errors.is_damage(error):
                self._fail(errors.DAMAGED)
            raise errors.explain(self.path, error) from None
        finally:
            fcntl.flock(self._directory, fcntl.LOCK_UN)

    def _open(self, cleanup: ExitStack) -> None:
        path = self.path
        if not os.path.lexists(path):
            disk.create(path, schema.migrate)
        wal, shm = disk.wal_and_shm(path)
        if shm.exists() and not wal.exists():  # SQLite makes the log first, and removes it last.
            _log.warning("%s was deleted; %s", wal, errors.RECORDS_LOST)
        self._main = disk.open_database(path)
        descriptors = cleanup.enter_context(ExitStack())
        descriptors.callback(self._main.close)
        # A new database is created whole, so even an empty file has lost its records.
        if self._main.wiped() or disk.wal_has_bad_header(path):
            raise errors.about(path, errors.DAMAGED)
        self._connection = sqlite3.connect(
            f"{path.absolute().as_uri()}?mode=rw",
            uri=True,
            timeout=_OPENING_BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        cleanup.callback(self._connection.close)
        self._prepare()
        self._wal, self._shm = disk.open_wal_and_shm(path)
        descriptors.callback(self._wal.close)
        descriptors.callback(self._shm.close)

    def _prepare(self) -> None:
        if self._pragma("application_id") != schema.APPLICATION_ID:
            raise errors.about(self.path, "belongs to another program; choose another --state-dir")
        if (version := schema.version(self._connection)) > schema.FORMAT_VERSION:
            raise errors.about(self.path, f"has format version {version}; upgrade passkey-signer")
        if self._pragma("quick_check(1)") != "ok":
            raise errors.about(self.path, errors.DAMAGED)
        if self._pragma("journal_mode = WAL") != "wal":
            raise errors.about(
                self.path, "cannot use a write-ahead log; put --state-dir on a local disk"
            )
        schema.migrate(self._connection)  # It always reads, which opens the -wal and the -shm.
        # A commit is in the kernel before it returns, so it survives kill -9 but not a power cut.
        self._connection.execute("PRAGMA synchronous = NORMAL")
        self._pragma("wal_autocheckpoint = 1000")

    def _changed_file(self) -> str | None:
        for file in (self._main, self._wal, self._shm):
            if not file.in_place():
                return f"{file.path.name} was deleted or replaced"
        return next((f"{file.path.name} was wiped" for file in self._wiped_files()), None)

    def _wiped_files(self) -> list[disk.OpenFile]:
        used = [self._main, self._shm, *([self._wal] if disk.wal_is_in_use(self._shm) else [])]
        return [file for file in used if file.wiped()]

    def _save_records(self, cause: str) -> str:
        """Deleted files live on in the connection, so their records can still be copied."""
        outcome = f"Records may be lost, so {errors.RECORDS_LOST}"
        with suppress(*errors.FAILURES):
            if self._copy_records():
                outcome = "Its records are saved"
            if not self._main.is_at(self._real_path):
                self._remove(self._wal, self._shm)  # Or SQLite would apply them to another file.
        return f"cannot be used any more: {cause}. {outcome}. Start the sidecar again"

    def _copy_records(self) -> bool:
        """False if that is not safe: the files are damaged, or the paths are someone else's."""
        if (
            self._wiped_files()
            or any(file.replaced() for file in (self._main, self._wal, self._shm))
            or not files.is_same_file(disk.real_path(self.path).parent, os.fstat(self._directory))
        ):
            return False
        if not os.path.lexists(self.path):
            disk.create(self.path, self._connection.backup)
            return True
        if not self._main.in_place() or self._pragma("wal_checkpoint(TRUNCATE)") != 0:
            return False
        # A leftover -shm file makes the next start think that the write-ahead log was deleted.
        self._remove(self._shm)
        return True

    def _remove(self, *open_files: disk.OpenFile) -> None:
        for file in open_files:
            if file.in_place():
                file.path.unlink()

    def _fail(self, text: str) -> None:
        self._fault = str(errors.about(self.path, text))
        _never_closed.append(self._connection)

    def _pragma(self, text: str) -> object:
        return self._connection.execute(f"PRAGMA {text}").fetchall()[0][0]

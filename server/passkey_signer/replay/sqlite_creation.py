"""Making a new replay database: whole or not at all, and once among sidecars that race."""

import fcntl
import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from passkey_signer import files
from passkey_signer.replay import sqlite_schema
from passkey_signer.replay.sqlite_errors import LOCKED, problem
from passkey_signer.replay.sqlite_log import companions

_LOCK_PATIENCE_SECONDS = 10


def create_if_absent(path: Path) -> None:
    if os.path.lexists(path):
        return
    with _directory_locked(path):
        if os.path.lexists(path):
            return
        for leftover in companions(path):  # SQLite would apply a deleted database's log to this.
            leftover.unlink(missing_ok=True)
        files.create(path, _empty_database(path.with_name(f".{path.name}.new")))


def _empty_database(scratch: Path) -> bytes:
    shutil.rmtree(scratch, ignore_errors=True)  # A killed sidecar's.
    scratch.mkdir(mode=0o700)
    try:
        with closing(sqlite3.connect(scratch / "draft", isolation_level=None)) as connection:
            connection.execute("PRAGMA synchronous = OFF")  # Only its copy has to last.
            sqlite_schema.migrate(connection)
            # Set here, two sidecars that start together need not race to convert the file.
            connection.execute("PRAGMA journal_mode = WAL")
        return (scratch / "draft").read_bytes()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _directory_locked(path: Path) -> Iterator[None]:
    descriptor = os.open(path.parent, os.O_RDONLY)
    try:
        deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
        while not _try_lock(descriptor):
            if time.monotonic() > deadline:
                raise problem(path, LOCKED)
            time.sleep(0.01)
        yield
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False

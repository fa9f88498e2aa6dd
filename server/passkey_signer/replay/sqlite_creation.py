"""Making a new replay database: whole or not at all, and once among sidecars that race."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from passkey_signer import files
from passkey_signer.replay import sqlite_schema
from passkey_signer.replay.sqlite_lock import DirectoryLock
from passkey_signer.replay.sqlite_log import companions


def create_if_absent(path: Path) -> None:
    if os.path.lexists(path):
        return
    with closing(DirectoryLock(path)) as lock, lock.held(alone=True):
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

"""What can be wrong with the replay database, and how to fix each fault."""

import sqlite3
from pathlib import Path

from passkey_signer.errors import StoreError, os_cause

FAILURES = (OSError, sqlite3.Error)

RECORDS_LOST = "used tokens may be accepted once more until they expire"
DAMAGED = (
    f"is damaged; move the file and its -wal and -shm away, and start again. Then {RECORDS_LOST}"
)
STALLED = "gives no answer in time (--store-timeout); check the disk, and who holds a lock on it"


def about(path: Path, text: str) -> StoreError:
    return StoreError(f"the replay database {path} {text}")


def is_damage(error: Exception) -> bool:
    return _name(error).startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_IOERR_SHORT_READ"))


def explain(path: Path, error: Exception) -> StoreError:
    if is_damage(error):
        return about(path, DAMAGED)
    if _name(error).startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return about(path, f"cannot be written: {error}; check the disk and its free space")
    if _name(error).startswith("SQLITE_BUSY"):
        return about(path, "is locked by another process; stop that process")
    cause = os_cause(error) if isinstance(error, OSError) else error
    return about(
        path, f"cannot be used: {cause}; this user must be able to write it and its directory"
    )


def _name(error: Exception) -> str:
    return getattr(error, "sqlite_errorname", "")

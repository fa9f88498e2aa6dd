"""What can be wrong with the replay database, and how to fix each fault."""

import sqlite3
from pathlib import Path

from passkey_signer.errors import StoreError, StoreTimeoutError, os_cause
from passkey_signer.times import format_time

FAILURES = (OSError, sqlite3.Error)

RECORDS_LOST = "used tokens may be accepted once more until they expire"
DAMAGED = (
    f"is damaged; move the file and its -wal and -shm away, and start again. Then {RECORDS_LOST}"
)


def about(path: Path, text: str) -> StoreError:
    return StoreError(f"the replay database {path} {text}")


def stalled(path: Path) -> StoreTimeoutError:
    return StoreTimeoutError(
        f"the replay database {path} gives no answer in time (--store-timeout); "
        "check the disk, and who holds a lock on it"
    )


def purged_early(path: Path, first: int, last: int) -> str:
    return (
        f"new tokens can be EXPIRED, because the replay database {path} has already purged tokens "
        f"that expire from {format_time(first)} to {format_time(last)}. This host's clock was "
        "ahead, or is behind now. Correct the clock. If the clock is right, wait until that time "
        "has passed, or stop the sidecar, move the file and its -wal and -shm away, and start "
        f"again. Then {RECORDS_LOST}"
    )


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

"""What can be wrong with the replay database, and the way out of each."""

from pathlib import Path

from passkey_signer.errors import StoreError, os_cause

_REVIVED = "(tokens that were used and have not expired are then good once more)"
DAMAGED = (
    "is damaged; stop the sidecar, move the file and its -wal and -shm away, and start again "
    + _REVIVED
)
GONE = f"was deleted or replaced; restart the sidecar {_REVIVED}"
LOG_REPLACED = f"has had its -wal replaced; restart the sidecar {_REVIVED}"
LOCKED = "is locked by another process; end that one"
STALLED = "gives no answer in time (--store-timeout); check the disk, and who holds a lock on it"


def problem(path: Path, text: str) -> StoreError:
    return StoreError(f"the replay database {path} {text}")


def explain(path: Path, error: Exception) -> StoreError:
    if isinstance(error, StoreError):
        return error
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_IOERR_SHORT_READ")):
        return problem(path, DAMAGED)
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return problem(path, f"cannot be written: {error}; check the disk and its free space")
    if name.startswith("SQLITE_BUSY"):
        return problem(path, LOCKED)
    cause = os_cause(error) if isinstance(error, OSError) else error
    return problem(
        path, f"cannot be used: {cause}; this user must be able to write it and its directory"
    )

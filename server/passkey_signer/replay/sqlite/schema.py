"""The replay database's formats, and the steps from each to the next."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from passkey_signer.errors import StoreError

APPLICATION_ID = 0x504B5352  # "PKSR"
_OLDEST_SQLITE = (3, 26, 0)  # From which a renamed table keeps its triggers.

# A new database takes every step, so it cannot differ from a migrated one. A released step is
# never edited.
_STEPS = [
    [
        f"PRAGMA application_id = {APPLICATION_ID}",
        "CREATE TABLE used (digest BLOB PRIMARY KEY, expires_at INTEGER NOT NULL) WITHOUT ROWID",
        # The spans of expiry from which records were purged. A clock that steps back makes such a
        # token look live again; the trigger refuses it, whichever process did the purging.
        "CREATE TABLE purged (last INTEGER PRIMARY KEY, first INTEGER NOT NULL)",
        """CREATE TRIGGER refuse_forgotten BEFORE INSERT ON used
WHEN EXISTS (SELECT 1 FROM purged WHERE last >= NEW.expires_at AND first <= NEW.expires_at)
BEGIN SELECT RAISE(ABORT, 'forgotten'); END""",
    ],
    [
        "ALTER TABLE used RENAME TO records",
        "ALTER TABLE records ADD COLUMN retry_key BLOB NOT NULL DEFAULT x''",
        # A sidecar of format 1 may still have the file open. It goes on through this view.
        "CREATE VIEW used AS SELECT digest, expires_at FROM records",
        """CREATE TRIGGER insert_used INSTEAD OF INSERT ON used
BEGIN INSERT INTO records (digest, expires_at) VALUES (NEW.digest, NEW.expires_at); END""",
        """CREATE TRIGGER delete_used INSTEAD OF DELETE ON used
BEGIN DELETE FROM records WHERE digest = OLD.digest; END""",
    ],
]
FORMAT_VERSION = len(_STEPS)


def require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise StoreError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and the replay database needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later; upgrade it, or give --replay-store "
            "a Redis URL"
        )


def version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchall()[0][0])


def migrate(connection: sqlite3.Connection) -> None:
    """All or nothing. No step rewrites a record, so a large database takes no longer."""
    if version(connection) >= FORMAT_VERSION:
        return
    with transaction(connection):
        done = version(connection)  # Again, since another sidecar may have come first.
        for number, step in enumerate(_STEPS[done:], start=done + 1):
            for statement in step:
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {number}")


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:  # Commits, or rolls back.
        yield

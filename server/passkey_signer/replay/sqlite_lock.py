"""A lock among the sidecars that share a database, for what SQLite's own locks cannot cover.

Those live in the database and its -shm, which may not exist yet or may have been deleted.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class DirectoryLock:
    """For one thread."""

    def __init__(self, database: Path) -> None:
        self._descriptor = os.open(database.parent, os.O_RDONLY)

    @contextmanager
    def held(self, *, alone: bool) -> Iterator[None]:
        fcntl.flock(self._descriptor, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        try:
            yield
        finally:
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)

    def close(self) -> None:
        os.close(self._descriptor)

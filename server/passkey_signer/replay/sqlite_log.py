"""The files that SQLite keeps beside a database, and whether they are still the ones we opened."""

import os
from pathlib import Path

_MAGIC = b"\x37\x7f\x06"
_HEADER_BYTES = 32


def companions(database: Path) -> tuple[Path, Path]:
    """The write-ahead log and its index."""
    real = os.path.realpath(database)
    return Path(f"{real}-wal"), Path(f"{real}-shm")


def is_at(path: Path, identity: os.stat_result) -> bool:
    try:
        return os.path.samestat(os.stat(path), identity)
    except (FileNotFoundError, NotADirectoryError):
        return False


def left_without_log(database: Path) -> bool:
    """SQLite makes the log before its index and removes it after, so another hand was at work."""
    log, index = companions(database)
    return not os.path.exists(log) and os.path.exists(index)


def left_damaged(database: Path) -> bool:
    """Whether the log on the disk is one that SQLite would drop without a word."""
    try:
        with companions(database)[0].open("rb") as file:
            return _is_damaged(file.fileno())
    except FileNotFoundError:
        return False


def _is_damaged(descriptor: int) -> bool:
    start = os.pread(descriptor, _HEADER_BYTES + 1, 0)
    return len(start) > _HEADER_BYTES and not start.startswith(_MAGIC)


class OpenLog:
    """The log and the index that open connections use."""

    def __init__(self, database: Path) -> None:
        self._path, self._index = companions(database)
        self._identities = {path: os.stat(path) for path in (self._path, self._index)}
        self._descriptor = os.open(self._path, os.O_RDONLY)  # SQLite keeps no lock on this one.

    def in_place(self) -> bool:
        return all(is_at(path, identity) for path, identity in self._identities.items())

    def damaged(self) -> bool:
        return _is_damaged(self._descriptor)

    def stranded(self) -> bool:
        """It holds records, and whoever opens the database next will not find them."""
        found = is_at(self._path, self._identities[self._path])
        return not found and os.fstat(self._descriptor).st_size > 0

    def lost_only_its_index(self) -> bool:
        return is_at(self._path, self._identities[self._path]) and not self._index.exists()

    def path_holds_records(self) -> bool:
        try:
            return self._path.stat().st_size > 0
        except FileNotFoundError:
            return False

    def remove(self) -> None:
        for path, identity in self._identities.items():
            if is_at(path, identity):
                path.unlink()

    def close(self) -> None:
        os.close(self._descriptor)

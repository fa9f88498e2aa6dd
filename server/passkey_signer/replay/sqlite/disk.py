"""The database's three files: creating them, and noticing that one is deleted or overwritten."""

import os
import shutil
import sqlite3
import struct
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from passkey_signer import files

# How each file begins, from sqlite.org/fileformat.html and sqlite.org/walformat.html.
_DATABASE_MAGIC = b"SQLite format 3\0"
_WAL_MAGIC = b"\x37\x7f\x06"
_SHM_MAGIC = struct.pack("=I", 3007000)
_WAL_HEADER_BYTES = 32
_SHM_FRAME_COUNT_OFFSET = 16


def real_path(database: Path) -> Path:
    """Without symbolic links. Unlike `Path.resolve`, it raises nothing for a loop of links."""
    return Path(os.path.realpath(database))


def wal_and_shm(database: Path) -> tuple[Path, Path]:
    """The write-ahead log and its index."""
    real = real_path(database)
    return Path(f"{real}-wal"), Path(f"{real}-shm")


def create(path: Path, fill: Callable[[sqlite3.Connection], None]) -> None:
    """Make a database, whole or not at all. The caller holds the directory's lock."""
    scratch = path.with_name(f".{path.name}.new")
    shutil.rmtree(scratch, ignore_errors=True)  # A killed sidecar may have left it.
    scratch.mkdir(mode=0o700)
    try:
        with closing(sqlite3.connect(scratch / "draft", isolation_level=None)) as draft:
            draft.execute("PRAGMA synchronous = OFF")  # Only its copy has to last.
            fill(draft)
            draft.execute("PRAGMA journal_mode = WAL")
        for leftover in wal_and_shm(path):  # SQLite would apply an old log to the new database.
            leftover.unlink(missing_ok=True)
        files.create(path, (scratch / "draft").read_bytes())
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def wal_has_bad_header(database: Path) -> bool:
    """SQLite would silently drop such a log, and the records in it."""
    try:
        with wal_and_shm(database)[0].open("rb") as wal:
            start = wal.read(_WAL_HEADER_BYTES + 1)
    except FileNotFoundError:
        return False
    return len(start) > _WAL_HEADER_BYTES and not start.startswith(_WAL_MAGIC)


class OpenFile:
    """A file that SQLite has open. SQLite itself does not notice what happens to the path."""

    def __init__(self, path: Path, magic: bytes) -> None:
        self.path = path
        self._magic = magic
        self._descriptor = os.open(path, os.O_RDWR)

    def in_place(self) -> bool:
        return self.is_at(self.path)

    def is_at(self, path: Path) -> bool:
        return files.is_same_file(path, os.fstat(self._descriptor))

    def replaced(self) -> bool:
        """Whether another file, which is not empty, has the path."""
        return not self.in_place() and self.path.exists() and self.path.stat().st_size > 0

    def wiped(self) -> bool:
        return self.read(0, len(self._magic)) != self._magic

    def read(self, offset: int, size: int) -> bytes:
        return os.pread(self._descriptor, size, offset)

    def close(self) -> None:
        """Only after the connection: closing any descriptor of a file drops SQLite's locks."""
        os.close(self._descriptor)


def open_database(path: Path) -> OpenFile:
    return OpenFile(path, _DATABASE_MAGIC)


def open_wal_and_shm(database: Path) -> tuple[OpenFile, OpenFile]:
    wal, shm = wal_and_shm(database)
    return OpenFile(wal, _WAL_MAGIC), OpenFile(shm, _SHM_MAGIC)


def wal_is_in_use(shm: OpenFile) -> bool:
    """Until its first commit, a log is an empty file."""
    return any(shm.read(_SHM_FRAME_COUNT_OFFSET, 4))

"""Open files whose path may be removed or replaced at any time. All of this blocks."""

import errno
import fcntl
import logging
import os
import stat
from contextlib import suppress
from pathlib import Path

_log = logging.getLogger(__name__)


def is_at(path: Path, file: os.stat_result | None, *, follow_symlinks: bool = False) -> bool:
    try:
        found = path.stat(follow_symlinks=follow_symlinks)
    except OSError:
        return False
    return file is not None and os.path.samestat(found, file)


class LockFile:
    """Held until the process ends, and never deleted: two processes could then lock two files."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None

    def hold(self) -> bool:
        """Lock the file that has the path now. False if another process has locked it."""
        former = self._descriptor
        if former is not None and is_at(self.path, os.fstat(former)):
            return True
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                return False
            raise
        self._descriptor = descriptor
        if former is not None:
            _log.warning("%s was removed or replaced, and is locked again", self.path)
            os.close(former)
        return True


class NoReaderError(OSError):
    """A FIFO cannot be opened for writing until it has a reader."""


class AppendedFile:
    """A log that follows its path, so that no line goes to a file that was deleted or rotated."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None
        self._file: os.stat_result | None = None
        self._is_fifo = False

    def descriptor(self) -> int:
        """A new file never has the number of the one before it."""
        former = self._descriptor
        if former is not None and is_at(self._path, self._file, follow_symlinks=True):
            return former
        self._descriptor = self._open()
        self._file = os.fstat(self._descriptor)
        self._is_fifo = stat.S_ISFIFO(self._file.st_mode)
        if former is not None:
            _log.info("%s was moved, removed or replaced, and is open again", self._path)
            with suppress(OSError):
                os.close(former)
        return self._descriptor

    def _open(self) -> int:
        # A FIFO is its reader's to make again, and a plain file would be in the way.
        create = 0 if self._is_fifo else os.O_CREAT
        try:
            return os.open(self._path, os.O_WRONLY | os.O_APPEND | os.O_NONBLOCK | create, 0o600)
        except OSError as error:
            if error.errno != errno.ENXIO or not self._path.is_fifo():
                raise
        self._is_fifo = True
        raise NoReaderError(errno.ENXIO, "the FIFO has no reader")

"""Reading small files, and writing them so that a crash leaves the old content or the new."""

import fcntl
import glob
import logging
import os
import re
import shutil
import stat
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from passkey_signer.errors import OperatorError, os_cause
from passkey_signer.text import decode_text

_MAX_SECRET_BYTES = 1024 * 1024
_LOCK_TIMEOUT_SECONDS = 10
_OTHERS = stat.S_IROTH | stat.S_IWOTH
_MOUNT_TABLE = Path("/proc/self/mountinfo")

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # Only the sidecar has a log. A command prints nothing.


def read(path: Path, *, what: str, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise OperatorError(f"cannot read {what} {path}: {os_cause(error)}") from None
    if len(data) > limit:
        raise OperatorError(f"{what} {path} is too large")
    return data


def read_secret(path: Path, *, what: str) -> str:
    """One secret: the file's text, less its final newline."""
    content = read(path, what=what, limit=_MAX_SECRET_BYTES)
    try:
        text = decode_text(content)
    except OperatorError as error:
        raise OperatorError(f"{what} {path}: {error}") from None
    secret = text[:-2] if text.endswith("\r\n") else text.removesuffix("\n")
    if not secret:
        raise OperatorError(f"{what} {path} is empty")
    return secret


def exposures(secret_files: Iterable[tuple[str, Path]]) -> list[str]:
    """A warning for each file, given with what it is, that every user may read or write."""
    warnings = []
    for what, path in secret_files:
        with suppress(OSError):  # Whoever reads the file reports that.
            found = path.stat()
            if stat.S_ISREG(found.st_mode) and found.st_mode & _OTHERS:
                verb = "write" if found.st_mode & stat.S_IWOTH else "read"
                warnings.append(f"other users can {verb} {what} {path}; run `chmod o-rw` on it")
    return warnings


def mounted_alone(path: Path) -> list[str]:
    """A warning if the file is a mount point, which stays the old file when that is replaced."""
    # The table writes these four characters in octal.
    name = re.sub(
        rb"[ \t\n\\]", lambda c: rb"\%03o" % ord(c[0]), os.fsencode(os.path.realpath(path))
    )
    with suppress(OSError):  # Only Linux has the table.
        if any(line.split(b" ")[4:5] == [name] for line in _MOUNT_TABLE.read_bytes().split(b"\n")):
            return [
                f"{path} is mounted alone, so this process cannot see a replacement of that file; "
                "mount its directory instead, or in Kubernetes the whole Secret without subPath"
            ]
    return []


def log_if_mounted_alone(*paths: Path | None) -> None:
    """For credentials that are read again. Many never change, so `status` does not warn of this."""
    for path in filter(None, paths):
        for warning in mounted_alone(path):
            _log.warning("%s", warning)


def is_same_file(path: Path, opened: os.stat_result) -> bool:
    """Whether the path still leads to a file that this process has open."""
    try:
        return os.path.samestat(path.stat(), opened)
    except OSError:
        return False


def make_state_directory(path: Path) -> None:
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise OperatorError(
            f"cannot create the state directory {path}: {os_cause(error)}; "
            "choose another with --state-dir"
        ) from None


def create(path: Path, data: bytes) -> bool:
    """Make a new 0600 file, whole or not at all. False if the path is taken."""
    with _draft(path, data, like=None) as draft:
        try:
            os.link(draft, path)  # Unlike a rename, this never replaces.
        except OSError:
            if os.path.lexists(path):
                return False
            raise
    _sync_directory(path.parent)
    return True


def replace(path: Path, data: bytes, *, private: bool = False) -> None:
    """Swap the content, keeping owner, mode and ACL. The caller holds `locked(path)`.

    With `private`, a file that was open to everyone becomes its owner's alone. The group loses
    access too, since nobody chose that group to limit who reads the file.
    """
    for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.draft"):
        abandoned.unlink(missing_ok=True)  # A killed writer's draft holds secrets.
    with _draft(path, data, like=path.stat(), private=private) as draft:
        os.replace(draft, path)
    _sync_directory(path.parent)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Exclude other writers. The file itself is the lock, so only its readers can take the lock."""
    deadline = time.monotonic() + _LOCK_TIMEOUT_SECONDS
    while time.monotonic() < deadline:
        # NFS locks only what is open for writing; a local file system takes either.
        with path.open("r+b" if os.access(path, os.W_OK) else "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.01)
                continue
            # The previous holder may have renamed a new file over the file we opened.
            if is_same_file(path, os.fstat(file.fileno())):
                yield
                return
    raise OperatorError(f"another process has kept {path} locked for too long; try again")


@contextmanager
def _draft(
    path: Path, data: bytes, *, like: os.stat_result | None, private: bool = False
) -> Iterator[str]:
    descriptor, name = tempfile.mkstemp(prefix=f".{path.name}.", suffix=".draft", dir=path.parent)
    try:
        with open(descriptor, "wb") as file:
            if like is not None:
                os.fchown(descriptor, like.st_uid, like.st_gid)
                # A private draft is never open to others: whoever opened it could read it later.
                if not (private and like.st_mode & _OTHERS):
                    shutil.copystat(path, name)
            file.write(data)
            file.flush()
            os.fsync(descriptor)
        yield name
    finally:
        with suppress(FileNotFoundError):
            os.unlink(name)


def _sync_directory(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

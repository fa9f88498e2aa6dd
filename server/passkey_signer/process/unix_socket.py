"""Owning the socket's path. grpcio would unlink whatever socket is there, even a live one."""

import fcntl
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import grpc

from passkey_signer.errors import OperatorError, os_cause
from passkey_signer_client.address import check_length, grpc_target


@contextmanager
def reserve(path: Path, *, mode: int, group: int | None) -> Iterator[None]:
    """Hold the path against other instances, and clear a stale socket from it."""
    try:
        check_length(str(path))
    except ValueError as error:
        raise OperatorError(f"{error}; choose a shorter --socket") from None
    with _explained(path):
        _make_directory(path.parent, mode=mode, group=group)
        # Never deleted: two instances could then lock two different files.
        lock = os.open(f"{path}.lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    try:
        with _explained(path):
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OperatorError(
                    f"another passkey-signer is already serving on {path}; "
                    "stop it, or choose another --socket"
                ) from None
            _remove_if_stale(path)
        yield
    finally:
        os.close(lock)


def bind(server: grpc.aio.Server, path: Path, *, mode: int, group: int | None) -> None:
    """At no instant can anyone connect whom the final mode and group would keep out."""
    first_mode = mode if group is None else mode & 0o700
    umask = os.umask(0o777 & ~first_mode)
    try:
        server.add_insecure_port(grpc_target(str(path)))
    except RuntimeError:
        raise OperatorError(f"cannot listen on {path}; is its directory writable?") from None
    finally:
        os.umask(umask)
    if group is not None:
        with _explained(path):
            _give_to_group(path, group)
            path.chmod(mode)


def _make_directory(directory: Path, *, mode: int, group: int | None) -> None:
    if directory.is_dir():
        return
    directory.mkdir(mode=0o700, parents=True, exist_ok=True)
    if group is not None:
        _give_to_group(directory, group)
    # Whoever may use the socket must be able to reach it.
    directory.chmod(0o700 | (0o050 if mode & 0o060 else 0) | (0o005 if mode & 0o006 else 0))


def _give_to_group(path: Path, group: int) -> None:
    try:
        os.chown(path, -1, group, follow_symlinks=False)
    except PermissionError:
        raise OperatorError(
            f"cannot give {path} to group {group}; this user must be a member of --socket-group"
        ) from None


def _remove_if_stale(path: Path) -> None:
    if not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(path.lstat().st_mode):
        raise OperatorError(
            f"{path} exists and is not a socket; move it, or choose another --socket"
        )
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        try:
            probe.connect(str(path))
        except ConnectionRefusedError:
            path.unlink()
            return
    raise OperatorError(
        f"another process is already serving on {path}; stop it, or choose another --socket"
    )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OperatorError(
            f"cannot use the socket {path}: {os_cause(error)}; choose another --socket"
        ) from None

"""Owning the socket's path. All of this blocks, and runs on one thread.

grpcio unlinks whatever socket has its path, when it binds and again when it stops. So it is given
a temporary name (the draft), and never learns the real path.
"""

import fcntl
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import grpc

from passkey_signer import files
from passkey_signer.errors import OperatorError, os_cause
from passkey_signer.problems import Problem
from passkey_signer.process import descriptors
from passkey_signer_client.address import check_length, grpc_target

_PORTABLE_PATH_BYTES = 103


class SocketPath:
    def __init__(
        self,
        path: Path,
        *,
        mode: int,
        group: int | None,
        state_dir: Path,
        alias: Path | None = None,
    ) -> None:
        """`alias` is where a client that takes its variables literally looks for the socket."""
        self.path = path
        self._alias = alias
        self.problems: list[Problem] = []
        self._mode = mode
        self._group = group
        self._state_dir = state_dir
        self._draft: Path | None = None
        self._drafted: os.stat_result | None = None
        self._published: os.stat_result | None = None

    def reserve(self) -> None:
        """At the start: hold the path against other instances, and clear a stale socket from it."""
        try:
            check_length(str(self.path))
        except ValueError as error:
            raise OperatorError(f"{error}; choose a shorter --socket") from None
        with self._explained():
            self._make_directory()
            self._lock()
            self._remove_if_stale()

    def bind(self, server: grpc.aio.Server) -> None:
        """The socket starts out private, so nobody connects before its mode and group are set."""
        with self._explained():
            self._make_directory()
            if os.path.lexists(self.path):
                raise self._taken()
            self._draft = draft = _draft_name(self.path)
            umask = os.umask(0o077)
            try:
                server.add_insecure_port(grpc_target(str(draft)))
            except RuntimeError:
                raise OperatorError(
                    f"cannot listen on {self.path}; is its directory writable?"
                ) from None
            finally:
                os.umask(umask)
            self._drafted = draft.lstat()
            self._give_to_group(draft, shown=self.path)
            draft.chmod(self._mode)

    def publish(self) -> None:
        """Give the bound socket its real name."""
        assert self._draft is not None  # noqa: S101
        with self._explained():
            try:
                os.link(self._draft, self.path)  # Unlike a rename, this never replaces.
            except OSError:
                if os.path.lexists(self.path):
                    raise self._taken() from None
                os.rename(self._draft, self.path)  # The file system has no hard links.
            self._published = self._drafted
            self._draft.unlink(missing_ok=True)
        if self._alias:
            with suppress(OSError):  # No folder is made for the alias. `check` reports the failure.
                self._alias.symlink_to(self.path)
        self.check()

    def check(self) -> bool:
        """Whether the path still leads to this process. It also updates `problems`."""
        problems = []
        with suppress(OSError):
            closed = self._group is not None and not self.path.parent.stat().st_mode & 0o011
            if closed:
                problems.append(
                    f"--socket-group cannot enter {self.path.parent}; put --socket where it can"
                )
        if self._alias and os.path.realpath(self._alias) != os.path.realpath(self.path):
            problems.append(
                f"the socket is {self.path}, but a client before 0.4.0 with the same settings "
                f"looks for {str(self._alias)!r}; remove the quotes, whitespace or ~ from the "
                "setting that gives that path"
            )
        self.problems = [*descriptors.problems(), *map(Problem.warning, problems)]
        return self._published is not None and files.is_same_file(self.path, self._published)

    def remove(self) -> None:
        """Call this before the socket closes, since afterwards another file may get its inode."""
        for name, file in ((self._draft, self._drafted), (self.path, self._published)):
            if name and file and files.is_same_file(name, file):
                with suppress(OSError):  # The next start clears a stale socket.
                    name.unlink()
        with suppress(OSError):
            if self._alias and self._alias.readlink() == self.path and not self.path.exists():
                self._alias.unlink()

    def _lock(self) -> None:
        """Lock until the exit. If the lock file is deleted, the live socket keeps others out."""
        descriptor = os.open(f"{self.path}.lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._busy("passkey-signer") from None

    def _make_directory(self) -> None:
        if self.path.is_relative_to(self._state_dir):
            files.make_state_directory(self._state_dir)  # 0700, whatever the socket's mode.
        directory = self.path.parent
        try:
            directory.mkdir(mode=0o700, parents=True)
        except OSError:
            if directory.is_dir():
                return  # Whoever made it has chosen its owner and its mode.
            raise
        try:
            self._give_to_group(directory, shown=directory)
        except OperatorError:
            directory.rmdir()  # The next start would keep this folder, closed to the group.
            raise
        # Whoever may use the socket must be able to reach it.
        mode = self._mode
        directory.chmod(0o700 | (0o050 if mode & 0o060 else 0) | (0o005 if mode & 0o006 else 0))

    def _give_to_group(self, path: Path, *, shown: Path) -> None:
        if self._group is None:
            return
        try:
            os.chown(path, -1, self._group, follow_symlinks=False)
        except PermissionError:
            raise OperatorError(
                f"cannot give {shown} to group {self._group}; "
                "this user must be a member of --socket-group"
            ) from None

    def _remove_if_stale(self) -> None:
        if not os.path.lexists(self.path):
            return
        if not stat.S_ISSOCK(self.path.lstat().st_mode):
            raise OperatorError(
                f"{self.path} exists and is not a socket; move it, or choose another --socket"
            )
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            try:
                probe.connect(str(self.path))
            except ConnectionRefusedError:
                self.path.unlink()
                return
        raise self._busy("process")

    def _busy(self, who: str) -> OperatorError:
        return OperatorError(
            f"another {who} is already serving on {self.path}; stop it, or choose another --socket"
        )

    def _taken(self) -> OperatorError:
        return OperatorError(
            f"something else has taken the place of {self.path}; "
            "move it, or choose another --socket"
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OperatorError(
                f"cannot use the socket {self.path}: {os_cause(error)}; choose another --socket"
            ) from None


def _draft_name(path: Path) -> Path:
    """An unused name beside the path, shortened if it would be too long for a socket."""
    name = os.fsencode(path.name)
    room = len(name) + max(0, _PORTABLE_PATH_BYTES - len(os.fsencode(path)))
    while True:
        unique = b".%s.%s" % (name, os.urandom(4).hex().encode())
        draft = path.with_name(os.fsdecode(unique[-room:]))
        if draft != path and not os.path.lexists(draft):
            return draft

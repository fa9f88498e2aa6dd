"""Running a command as if nothing stood between it and its caller.

It stays in this process group, so the terminal, a pipeline and job control work as usual. A signal
to the whole group, as Ctrl-C is, therefore reaches it without help; only the others are passed on.
"""

import errno
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Self

_PASSED_ON = ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2")

# A signal does not say whether it went to the group. So another member, which nobody has reason to
# signal by itself, holds its signals and is asked whether it got the same one.
_WITNESS = """
import os, signal
while asked := os.read(0, 1):
    got = asked[0] in signal.sigpending() and signal.sigwait(asked)
    os.write(1, b"y" if got else b"n")
"""


class Runner:
    """From its making on, signals wait for `interruption` or `run`."""

    def __init__(self) -> None:
        numbers = (signal.Signals[name] for name in _PASSED_ON)
        # One that the caller ignores, as nohup does, stays ignored.
        self._signals = {n for n in numbers if signal.getsignal(n) is not signal.SIG_IGN}
        signal.signal(signal.SIGCHLD, lambda *_: None)  # Without a handler it may be dropped.
        self._mask = signal.pthread_sigmask(signal.SIG_BLOCK, {*self._signals, signal.SIGCHLD})
        self._witness = subprocess.Popen(  # noqa: S603
            [sys.executable, "-I", "-S", "-c", _WITNESS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._witness.kill()
        self._witness.communicate()

    def interruption(self) -> int | None:
        """The exit status for a signal that has come while there was no command to take it."""
        return next((128 + number for number in signal.sigpending() & self._signals), None)

    def run(
        self, words: Sequence[str], environ: Mapping[str, str], on_child_end: Callable[[], None]
    ) -> int:
        """The status as a shell gives it. An `OSError` says that the command could not start."""
        try:
            command = self._start(words, environ)
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
            script = shutil.which(words[0]) or words[0]  # It has no "#!" line.
            command = self._start(["/bin/sh", script, *words[1:]], environ)
        while (status := command.poll()) is None:
            number = signal.sigwait({*self._signals, signal.SIGCHLD})
            if number == signal.SIGCHLD:
                on_child_end()
            elif not (self._went_to_the_group(number) and _is_in_the_group(command.pid)):
                command.send_signal(number)
        return status if status >= 0 else 128 - status

    def _start(self, words: Sequence[str], environ: Mapping[str, str]) -> subprocess.Popen[bytes]:
        def release_signals() -> None:
            if signal.SIGINT in self._signals:
                signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, self._mask)

        # Descriptors that the caller left open, such as make's job server, are for the command.
        return subprocess.Popen(  # noqa: S603
            words, env=environ, close_fds=False, preexec_fn=release_signals
        )

    def _went_to_the_group(self, number: int) -> bool:
        assert self._witness.stdin and self._witness.stdout  # noqa: S101, PT018
        try:
            self._witness.stdin.write(bytes([number]))
            return self._witness.stdout.read(1) == b"y"
        except BrokenPipeError:
            return False


def _is_in_the_group(pid: int) -> bool:
    try:
        return os.getpgid(pid) == os.getpgrp()
    except ProcessLookupError:
        return False

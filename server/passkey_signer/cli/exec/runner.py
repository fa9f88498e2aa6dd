"""Running a command as if nothing stood between it and its caller.

The command stays in this process group, so the terminal, a pipeline and job control work as usual.
"""

import errno
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence

_KEYBOARD = (signal.SIGINT, signal.SIGQUIT)
_FORWARDED = (*_KEYBOARD, signal.SIGHUP, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)


class Runner:
    """Once a runner exists, signals stay pending until `interruption` or `run` is called."""

    def __init__(self) -> None:
        # A signal that the caller ignores, as nohup does, stays ignored.
        self._signals = {n for n in _FORWARDED if signal.getsignal(n) is not signal.SIG_IGN}
        signal.signal(signal.SIGCHLD, lambda *_: None)  # Without a handler it may be dropped.
        self._mask = signal.pthread_sigmask(signal.SIG_BLOCK, {*self._signals, signal.SIGCHLD})

    def interruption(self) -> int | None:
        """The exit status for a signal that came before the command was started."""
        return next((128 + number for number in signal.sigpending() & self._signals), None)

    def run(
        self, words: Sequence[str], environ: Mapping[str, str], on_child_exit: Callable[[], None]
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
            number, typed = _wait_for({*self._signals, signal.SIGCHLD})
            if number == signal.SIGCHLD:
                on_child_exit()
            elif not (typed and _is_in_our_group(command.pid)):  # Or it has the signal already.
                command.send_signal(number)
        return status if status >= 0 else 128 - status

    def _start(self, words: Sequence[str], environ: Mapping[str, str]) -> subprocess.Popen[bytes]:
        def unblock_signals() -> None:
            if signal.SIGINT in self._signals:
                signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, self._mask)

        # Descriptors that the caller left open, such as make's job server, are for the command.
        return subprocess.Popen(  # noqa: S603
            words, env=environ, close_fds=False, preexec_fn=unblock_signals
        )


def _wait_for(signals: set[signal.Signals]) -> tuple[int, bool]:
    """The next signal, and whether a key such as Ctrl-C sent it to the whole process group."""
    if sys.platform == "darwin":  # It cannot tell who sent a signal.
        number = signal.sigwait(signals)
        return number, number in _KEYBOARD
    info = signal.sigwaitinfo(signals)
    return info.si_signo, info.si_signo in _KEYBOARD and info.si_code > 0  # From the kernel.


def _is_in_our_group(pid: int) -> bool:
    try:
        return os.getpgid(pid) == os.getpgrp()
    except ProcessLookupError:
        return False

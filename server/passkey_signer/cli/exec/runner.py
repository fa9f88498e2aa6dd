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
from typing import NoReturn

_KEYBOARD = (signal.SIGINT, signal.SIGQUIT)
_FORWARDED = (*_KEYBOARD, signal.SIGHUP, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)


class Runner:
    """Once a runner exists, signals stay pending until `run` passes them on to the command.

    A return code is that of `subprocess`: the exit status, or -N for a death by signal N.
    """

    def __init__(self) -> None:
        # A signal that the caller ignores, as nohup does, stays ignored.
        self._signals = {n for n in _FORWARDED if signal.getsignal(n) is not signal.SIG_IGN}
        # Some systems drop a SIGCHLD that has no handler, even while the signal is blocked.
        signal.signal(signal.SIGCHLD, lambda *_: None)
        self._mask = signal.pthread_sigmask(signal.SIG_BLOCK, {*self._signals, signal.SIGCHLD})

    def interruption(self) -> int | None:
        """The return code for a signal that came before the command was started."""
        return next((-number for number in signal.sigpending() & self._signals), None)

    def run(
        self, words: Sequence[str], environ: Mapping[str, str], on_child_exit: Callable[[], None]
    ) -> int:
        """The command's return code. An `OSError` says that the command could not start."""
        try:
            command = self._start(words, environ)
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
            # The command is a script without a "#!" line, which a shell would run with sh.
            script = shutil.which(words[0]) or words[0]
            command = self._start(["/bin/sh", script, *words[1:]], environ)
        while (return_code := command.poll()) is None:
            number, typed = _wait_for({*self._signals, signal.SIGCHLD})
            if number == signal.SIGCHLD:
                on_child_exit()
            # The terminal sends Ctrl-C to the whole process group, so a command in our group
            # already has that signal.
            elif not (typed and _is_in_our_group(command.pid)):
                command.send_signal(number)
        return return_code

    def _start(self, words: Sequence[str], environ: Mapping[str, str]) -> subprocess.Popen[bytes]:
        def unblock_signals() -> None:
            if signal.SIGINT in self._signals:
                signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, self._mask)

        # Descriptors that the caller left open, such as make's job server, are for the command.
        return subprocess.Popen(  # noqa: S603
            words, env=environ, close_fds=False, preexec_fn=unblock_signals
        )


def exit_with(return_code: int) -> NoReturn:
    """End this process so that a shell reacts as it would to the command itself."""
    if return_code == -signal.SIGINT:
        # After Ctrl-C, bash leaves a loop or a script only if its child died of SIGINT. An exit
        # status of 130 tells bash that the child has dealt with the signal.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        signal.raise_signal(signal.SIGINT)  # Returns in a container's first process.
    sys.exit(return_code if return_code >= 0 else 128 - return_code)


def _wait_for(signals: set[signal.Signals]) -> tuple[int, bool]:
    """The next signal, and whether a key such as Ctrl-C sent it to the whole process group."""
    if not hasattr(signal, "sigwaitinfo"):  # macOS lacks this call, which names a signal's sender.
        number = signal.sigwait(signals)
        return number, number in _KEYBOARD and _is_in_the_foreground()
    info = signal.sigwaitinfo(signals)
    from_the_kernel = info.si_code > 0
    return info.si_signo, info.si_signo in _KEYBOARD and from_the_kernel


def _is_in_the_foreground() -> bool:
    """Whether a terminal sends its keys to this process."""
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False


def _is_in_our_group(pid: int) -> bool:
    try:
        return os.getpgid(pid) == os.getpgrp()
    except ProcessLookupError:
        return False

"""How the sidecar stops: on a signal or a fatal error, in bounded time, whatever thread hangs."""

import asyncio
import logging
import os
import signal
import threading
from collections.abc import Callable
from typing import NoReturn

from passkey_signer.errors import FatalError
from passkey_signer.process import signals
from passkey_signer.telemetry import log_queue
from passkey_signer.times import DAY, SECOND

_LONGEST_TIMER = 365 * DAY

_log = logging.getLogger(__name__)
_exiting = threading.Lock()
_active: "Shutdown | None" = None


def run_and_exit(command: Callable[[], None]) -> NoReturn:
    """Run the command, and exit with its status. Call `signals.block` first."""
    # If stderr is closed, the next file to be opened would get its number, and the log with it.
    while os.open(os.devnull, os.O_RDWR) < 2:
        pass
    threading.Thread(target=_handle_signals, name="signals", daemon=True).start()
    try:
        command()
    except SystemExit as end:
        _exit(end.code if isinstance(end.code, int) else 1)
    except BaseException:
        _log.critical("crashed", exc_info=True)
        _exit(1)
    _exit(0)


class Shutdown:
    """SIGTERM drains. SIGINT, a second SIGTERM or a fatal error skips the delay. SIGHUP reloads.

    Until `activate`, the process exits at once instead, which is safe at every step of the start.
    """

    def __init__(self, *, drain_delay: int, timeout: int) -> None:
        self.begun, self.hurry, self.reload = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.failed = False
        self._drain_delay = drain_delay
        self._timeout = timeout
        self._loop = asyncio.get_running_loop()

    def activate(self) -> None:
        global _active
        _active = self

    def fail(self, error: FatalError) -> None:
        if not self.failed:
            self.failed = True
            _log.error("cannot go on: %s", error)
        if _active is None:
            _exit(1)
        self.begin(hurry=True)

    def on_signal(self, number: int) -> None:
        if number == signal.SIGHUP:
            self._loop.call_soon_threadsafe(self.reload.set)
        else:
            self.begin(hurry=number == signal.SIGINT)

    def begin(self, *, hurry: bool) -> None:
        """Any thread may call this. A second call hurries, and never extends the time limit."""
        seconds_left = signal.getitimer(signal.ITIMER_REAL)[0]
        hurry = hurry or seconds_left > 0
        seconds = min(self._timeout + (0 if hurry else self._drain_delay), _LONGEST_TIMER) / SECOND
        signal.setitimer(signal.ITIMER_REAL, min(seconds, seconds_left or seconds))
        self._loop.call_soon_threadsafe(self.begun.set)
        if hurry:
            self._loop.call_soon_threadsafe(self.hurry.set)


def _handle_signals() -> None:
    while True:
        number = signals.wait()
        if number == signal.SIGALRM:
            _exit(1, "stopped by force: a disk, a store or a thread does not answer")
        elif _active is not None:
            _active.on_signal(number)
        elif number != signal.SIGHUP:
            _exit(0)


def _exit(status: int, error: str | None = None) -> NoReturn:
    """The sidecar's only exit. Python's own would wait for threads, and for locks they hold."""
    with _exiting:
        try:
            if error:
                _log.error("%s", error)
            log_queue.flush_all()
        finally:
            os._exit(status)

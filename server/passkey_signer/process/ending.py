"""How the sidecar's process ends: when it is told to, in bounded time, whatever thread hangs."""

import asyncio
import faulthandler
import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from functools import cache
from typing import Any, NoReturn, TypeVar

from passkey_signer.errors import FatalError
from passkey_signer.process import signals
from passkey_signer.telemetry import outlet
from passkey_signer.times import SECOND

CLOSING_TIME = 3 * SECOND
"""For letting go of the store and the files, once the last call is answered."""

_LEAVING_SECONDS = 12  # Enough for both logs to take their last lines.

last_steps: list[Callable[[], None]] = []

_log = logging.getLogger(__name__)
_leaving = threading.Lock()
_listeners: list[Callable[[int], None]] = []
_deadline = math.inf
_T = TypeVar("_T")


def run(command: Callable[[], None]) -> NoReturn:
    """Run the command and end the process. The caller has called `signals.hold`."""
    _nowhere()  # Before any other file is opened.
    threading.Thread(target=_pass_signals_on, name="signals", daemon=True).start()
    try:
        command()
    except SystemExit as end:
        _leave(end.code if isinstance(end.code, int) else 1)
    except BaseException:
        _log.critical("crashed", exc_info=True)
        _leave(1)
    _leave(0)


def leave_within(limit: int) -> None:
    """End the process by force if it is still here after that many milliseconds."""
    global _deadline
    seconds = min(limit / SECOND, threading.TIMEOUT_MAX / 2)
    if time.monotonic() + seconds >= _deadline or _leaving.locked():
        return
    _deadline = time.monotonic() + seconds
    cause = "stopped by force: a disk, a store or a thread does not answer"
    timer = threading.Timer(seconds, _leave, (1, cause))
    timer.daemon = True
    timer.start()
    _exit_from_c_in(seconds + 1)


class CalledOffError(Exception):
    """The order to end came during the start."""


class Orders:
    """SIGTERM drains; SIGINT, a second SIGTERM or a failure skips the delay; SIGHUP reloads."""

    def __init__(self, *, drain_delay: int, grace: int) -> None:
        self.drain, self.stop, self.reload = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.failed = False
        self._drain_delay = drain_delay
        self._grace = grace
        self._told_to_end = False
        self._loop = asyncio.get_running_loop()
        _listeners.append(self._receive)

    def fail(self, error: FatalError) -> None:
        _log.error("cannot go on: %s", error)
        self.failed = True
        self._end(at_once=True)

    async def unless_ended(self, work: Coroutine[Any, Any, _T]) -> _T:
        working, ended = asyncio.create_task(work), asyncio.create_task(self.drain.wait())
        await asyncio.wait([working, ended], return_when=asyncio.FIRST_COMPLETED)
        ended.cancel()
        working.cancel()
        await asyncio.wait([working])
        if working.cancelled():
            raise CalledOffError
        return working.result()

    def _receive(self, number: int) -> None:
        if number == signal.SIGHUP:
            self._announce(self.reload)
        else:
            self._end(at_once=number == signal.SIGINT or self._told_to_end)

    def _end(self, *, at_once: bool) -> None:
        self._told_to_end = True
        leave_within((0 if at_once else self._drain_delay) + self._grace + CLOSING_TIME)
        self._announce(self.drain)
        if at_once:
            self._announce(self.stop)

    def _announce(self, event: asyncio.Event) -> None:
        with suppress(RuntimeError):  # The loop has closed, so the end is at hand.
            self._loop.call_soon_threadsafe(event.set)


def _pass_signals_on() -> None:
    while True:
        number = signals.take()
        for listener in _listeners:
            listener(number)
        if not _listeners and number != signal.SIGHUP:
            _leave(0)  # Nothing has been opened yet, so there is nothing to close or to reload.


def _exit_from_c_in(seconds: float) -> None:
    """With status 1. No Python runs while a library hangs with the interpreter's lock held."""
    faulthandler.dump_traceback_later(seconds, exit=True, file=_nowhere())


@cache
def _nowhere() -> int:
    # If stderr is closed, the next file to be opened would get its number, and the log with it.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    return descriptor


def _leave(status: int, cause: str | None = None) -> NoReturn:
    with _leaving:
        try:
            _exit_from_c_in(_LEAVING_SECONDS)
            if cause:
                _log.error("%s", cause)
            outlet.flush_all()
            for step in last_steps:
                step()
        finally:
            os._exit(status)  # Python's own exit waits for threads, and for locks that they hold.

"""Lines on their way to a file or a pipe, which may be slow, full or read by nobody."""

import logging
import os
import select
import threading
import time
from collections.abc import Callable

from passkey_signer.errors import os_cause

_MAX_WAITING_BYTES = 4 * 1024 * 1024
_MAX_WRITE_BYTES = 32 * 1024
_RETRY_SECONDS = 0.25
_PATIENCE_SECONDS = 2
_LONGEST_FLUSH_SECONDS = 5

_log = logging.getLogger(__name__)
_outlets: list["Outlet"] = []


class Outlet(logging.Handler):
    """Logging only queues the line. A thread writes it, and tries again for as long as it fails."""

    def __init__(
        self, what: str, *, descriptor: Callable[[], int], on_gap: Callable[[int], None]
    ) -> None:
        """That thread asks `descriptor` before each write, and tells `on_gap` of dropped lines."""
        super().__init__()
        self.what = what
        self.dropped = 0
        self._descriptor = descriptor
        self._on_gap = on_gap
        self._changed = threading.Condition()
        self._waiting = bytearray()
        self._cut = (-1, 0)  # The descriptor that has a part of the first line, and how much.
        self._gap = 0
        self._moved_at = 0.0
        self._cause: str | None = None
        _outlets.append(self)
        threading.Thread(target=self._write_forever, name="outlet", daemon=True).start()

    @property
    def stalled(self) -> bool:
        return bool(self._waiting) and time.monotonic() - self._moved_at > _PATIENCE_SECONDS

    def errors(self) -> list[str]:
        if not (self._gap or self._cause or self.stalled):
            return []
        state = "is losing lines" if self._gap else "is at risk of losing lines"
        return [f"{self.what} {state}: {self._cause or 'its reader or its disk does not keep up'}"]

    def emit(self, record: logging.LogRecord) -> None:
        try:
            line = self.format(record).encode(errors="backslashreplace") + b"\n"
        except Exception:  # `handleError` would print the arguments, and straight to stderr.
            _log.exception("a line from %s:%d cannot be logged", record.pathname, record.lineno)
            return
        with self._changed:
            if len(self._waiting) + len(line) > _MAX_WAITING_BYTES:
                self.dropped += 1
                self._gap += 1
                return
            if not self._waiting:
                self._moved_at = time.monotonic()
            self._waiting += line
            self._changed.notify_all()

    def wait_until_written(self) -> int:
        """Wait for as long as lines move, within a limit. Return how many did not get out."""
        deadline = time.monotonic() + _LONGEST_FLUSH_SECONDS
        with self._changed:
            while self._waiting and not self.stalled and time.monotonic() < deadline:
                self._changed.wait(_RETRY_SECONDS)
            return self._waiting.count(b"\n") + self._gap

    def _write_forever(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
            try:
                self._write_some()
                self._cause = None
            except OSError as error:
                self._cause = os_cause(error)
                time.sleep(_RETRY_SECONDS)
            with self._changed:
                gap = 0 if self._waiting else self._gap
                self._gap -= gap
                if not gap:
                    self._changed.notify_all()
            if gap:
                self._on_gap(gap)

    def _write_some(self) -> None:
        descriptor = self._descriptor()
        if self._cut[0] != descriptor:
            self._cut = (descriptor, 0)  # A new file gets whole lines.
        start = self._cut[1]
        with self._changed:
            # Up to a line's end, so that another writer to the same file cannot split one.
            end = self._waiting.rfind(b"\n", start, start + _MAX_WRITE_BYTES) + 1
            data = self._waiting[start : end or start + _MAX_WRITE_BYTES]
        try:
            sent = start + os.write(descriptor, data)
        except BlockingIOError:
            room = select.poll()
            room.register(descriptor, select.POLLOUT)
            room.poll(_RETRY_SECONDS * 1000)
            return
        with self._changed:
            whole = self._waiting.rfind(b"\n", 0, sent) + 1
            del self._waiting[:whole]
            self._cut = (descriptor, sent - whole)
            self._moved_at = time.monotonic()


def flush_all() -> None:
    """Before the exit. The process's log is the oldest and goes last, to tell of the others."""
    for outlet in reversed(_outlets):
        if lost := outlet.wait_until_written():
            _log.error("%s lost its last %d lines", outlet.what, lost)

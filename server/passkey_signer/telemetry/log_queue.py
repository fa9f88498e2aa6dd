"""Logging that never waits, although the file or the pipe may be slow, full or read by nobody."""

import errno
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from logging.handlers import QueueHandler
from queue import SimpleQueue

from passkey_signer.errors import os_cause
from passkey_signer.problems import Problem

STDERR = 2

_MAX_WAITING_BYTES = 4 * 1024 * 1024
_BATCH_BYTES = 32 * 1024
_PAUSE_SECONDS = 0.02
_STALL_SECONDS = 2
_LONGEST_FLUSH_SECONDS = 5

_log = logging.getLogger(__name__)
_queues: list["LogQueue"] = []


class LogQueue(QueueHandler):
    """A thread passes the queued lines to `output`, and tries again for as long as that fails."""

    queue: SimpleQueue[str]

    def __init__(self, what: str, output: "Output", on_loss: Callable[[int], None]) -> None:
        """`on_loss` is told how many lines were dropped, once the queue is empty again."""
        super().__init__(SimpleQueue())
        self.what = what
        self.dropped = 0
        self._output = output
        self._on_loss = on_loss
        # Logging calls count what goes in, and the thread counts what comes out.
        self._bytes_in = self._bytes_out = self._drops_reported = 0
        self._batch: list[str] = []
        self._batch_since = 0.0
        self._cause: str | None = None
        _queues.append(self)
        threading.Thread(target=self._write_forever, name="log", daemon=True).start()

    @property
    def stalled(self) -> bool:
        return bool(self._batch) and time.monotonic() - self._batch_since > _STALL_SECONDS

    def problems(self) -> list[Problem]:
        losing = self.dropped > self._drops_reported
        if not (losing or self._cause or self.stalled):
            return []
        state = "is losing lines" if losing else "is at risk of losing lines"
        cause = self._cause or "its reader or its disk does not keep up"
        return [Problem.error(f"{self.what} {state}: {cause}")]

    def prepare(self, record: logging.LogRecord) -> str:
        return self.format(record)

    def enqueue(self, line: str) -> None:  # type: ignore[override]
        if self._bytes_in - self._bytes_out + len(line) > _MAX_WAITING_BYTES:
            self.dropped += 1
        else:
            self._bytes_in += len(line)
            self.queue.put(line)

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """The default would print the record's arguments, and straight to stderr."""
        _log.exception("a line from %s:%d cannot be logged", record.pathname, record.lineno)

    def wait_until_written(self) -> int:
        """Wait for as long as lines move, within a limit. Return how many were not written."""
        deadline = time.monotonic() + _LONGEST_FLUSH_SECONDS
        while self._bytes_in > self._bytes_out and not self.stalled and time.monotonic() < deadline:
            time.sleep(_PAUSE_SECONDS)
        return len(self._batch) + self.queue.qsize() + self.dropped - self._drops_reported

    def _write_forever(self) -> None:
        # Unlike QueueListener, this takes many lines at once. After each write the thread waits
        # for the interpreter's lock, so line by line it could not keep up with a busy event loop.
        while True:
            batch = [self.queue.get()]
            size = len(batch[0])
            while size < _BATCH_BYTES and not self.queue.empty():
                batch.append(self.queue.get())
                size += len(batch[-1])
            self._batch_since, self._batch = time.monotonic(), batch
            self._write(logging.makeLogRecord({"msg": "\n".join(batch)}))
            self._batch = []
            if self.queue.empty() and (lost := self.dropped - self._drops_reported):
                self._drops_reported += lost
                self._on_loss(lost)
            self._bytes_out += size

    def _write(self, lines: logging.LogRecord) -> None:
        while True:
            try:
                self._output.emit(lines)
                self._cause = None
                return
            except BlockingIOError:
                self._cause = None
            except OSError as error:
                no_reader = error.errno == errno.ENXIO
                self._cause = "the FIFO has no reader" if no_reader else os_cause(error)
            time.sleep(_PAUSE_SECONDS)


class Stream:
    """After a write has failed, a write of the same text goes on where the first stopped."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._sent = 0

    def write(self, text: str) -> None:
        data = text.encode(errors="backslashreplace")
        while self._sent < len(data):
            self._sent += os.write(self._descriptor, data[self._sent :])
        self._sent = 0

    def flush(self) -> None:
        """Nothing is buffered."""

    def fileno(self) -> int:
        return self._descriptor

    def close(self) -> None:
        with suppress(OSError):  # The descriptor is closed all the same.
            os.close(self._descriptor)


class Output(logging.StreamHandler[Stream]):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        raise  # The queue tries again.


@cache
def stderr() -> LogQueue:
    return LogQueue(
        "the log on stderr",
        Output(Stream(STDERR)),
        on_loss=lambda count: _log.error("the log on stderr lost %d lines", count),
    )


def flush_all() -> None:
    """Before the exit. The log on stderr is the oldest and goes last, to report on the others."""
    for queue in reversed(_queues):
        if lost := queue.wait_until_written():
            _log.error("%s lost its last %d lines", queue.what, lost)

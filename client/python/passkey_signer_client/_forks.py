"""What a fork does to grpcio. In the child, a call works or fails at once, and exit does not hang.

A child has none of its parent's threads. grpcio starts most of its own again, with two exceptions:
it never restarts the polling thread that serves asyncio, and it restarts no thread if its fork
support is turned off. A call that needs a lost thread would never end, so it raises an error.

After the last channel closes, grpcio's threads need a moment to end. A child that is forked in
that moment can inherit a lock that nobody will release, so the fork waits for them.
"""

import os
import threading
import time
import weakref
from pathlib import Path

import grpc

from passkey_signer_client import _clock
from passkey_signer_client.errors import UnavailableError

# Counted from the close. Threads that outlive it belong to another channel.
_SECONDS_FOR_THREADS_TO_END = 1.0
_THREADS = "/proc/self/task"
# How the names of grpcio's native threads begin. Linux cuts a name to 15 characters.
_NATIVE_THREADS = (
    b"default-exec",
    b"event_engine",
    b"grpc_",
    b"lifeguard",
    b"resolver-exec",
    b"timer_manager",
)
_SPAWN = "or start the process with multiprocessing's 'spawn' or 'forkserver'"
_LOST_POLLING_THREAD = (
    "this process was forked while an asyncio gRPC channel was open, which grpcio cannot survive; "
    f"close the client or end its event loop before the fork, {_SPAWN}"
)
_LOST_ALL_THREADS = (
    "this process was forked while a gRPC channel was open and GRPC_ENABLE_FORK_SUPPORT was off, "
    "which grpcio cannot survive; unset that variable, or close every client that has made a call "
    f"before the fork, {_SPAWN}"
)


class _Forks:
    def __init__(self) -> None:
        # For each open channel, whether it is for asyncio.
        self._open: dict[weakref.ref[object], bool] = {}
        self._wait_until = 0.0
        self._fork_loses_polling = self._fork_loses_all = False
        self._lost_polling = self._lost_all = False
        os.register_at_fork(before=self._before, after_in_child=self._in_child)

    def check(self, *, for_asyncio: bool) -> None:
        """Raises if a new channel could not work in this process."""
        # In old grpcio, the loss of the polling thread stops blocking calls too.
        if self._lost_polling and (for_asyncio or _is_old_grpcio()):
            raise UnavailableError(_LOST_POLLING_THREAD)
        if self._lost_all:
            raise UnavailableError(_LOST_ALL_THREADS)

    def opened(self, channel: object, *, for_asyncio: bool) -> None:
        # grpcio also closes a channel that is dropped.
        self._open[weakref.ref(channel, self._forget)] = for_asyncio

    def closed(self, channel: object) -> None:
        self._forget(weakref.ref(channel))

    def _forget(self, channel: weakref.ref[object]) -> None:
        self._wait_until = _clock.now() + _SECONDS_FOR_THREADS_TO_END
        self._open.pop(channel, None)

    def _before(self) -> None:
        while _clock.now() < self._wait_until and self._threads_may_be_ending():
            time.sleep(0.001)
        self._fork_loses_polling = _has_polling_thread()
        self._fork_loses_all = _fork_support_is_off() and bool(self._open or _has_native_threads())

    def _threads_may_be_ending(self) -> bool:
        if _has_polling_thread() and True not in self._open.copy().values():
            return True
        # An open channel keeps the threads. Even so, old grpcio can hang in a child that is forked
        # soon after a close.
        if self._open and not _is_old_grpcio():
            return False
        # Where the threads cannot be seen, only the whole wait is safe.
        return _has_native_threads() is not False

    def _in_child(self) -> None:
        self._lost_polling |= self._fork_loses_polling
        self._lost_all |= self._fork_loses_all
        if self._lost_polling or self._lost_all:
            for channel in self._open.copy():
                _never_free(channel())


def _fork_support_is_off() -> bool:
    value = os.environ.get("GRPC_ENABLE_FORK_SUPPORT", "")
    return value.strip().lower() in ("0", "f", "false", "n", "no")  # As grpcio reads it.


def _is_old_grpcio() -> bool:
    major, minor, *_ = grpc.__version__.split(".")
    return (int(major), int(minor)) < (1, 80)


def _has_polling_thread() -> bool:
    return any("_poll_wrapper" in thread.name for thread in threading.enumerate())


def _has_native_threads() -> bool | None:
    """Whether any of grpcio's native threads run. None if that cannot be seen now.

    Only Linux lists threads. And a thread that ends while they are read may have started another.
    """
    try:
        names = (Path(_THREADS, thread, "comm").read_bytes() for thread in os.listdir(_THREADS))
        return any(name.startswith(_NATIVE_THREADS) for name in names)
    except OSError:
        return None


def _never_free(channel: object) -> None:
    """Freeing a channel waits for the lost threads, and at exit Python frees even its globals."""
    import ctypes

    ctypes.pythonapi.Py_IncRef(ctypes.py_object(channel))


forks = _Forks()

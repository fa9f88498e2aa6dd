"""What a fork does to grpcio's threads.

After the last channel closes, grpcio's threads need a moment to end. A child that is forked in
that moment can inherit a lock that nobody will release, so the fork waits for them.

grpcio serves all of asyncio from one polling thread, which a fork loses and it never restarts.
In such a child, the asyncio client raises an error, because its calls would never end.
"""

import os
import threading
import time

from passkey_signer_client import _clock
from passkey_signer_client.errors import UnavailableError

# Counted from the close. Threads that outlive it belong to another channel or another library.
_SECONDS_FOR_THREADS_TO_END = 1.0


class _Forks:
    def __init__(self) -> None:
        self._polling = self._lost = False
        self._wait_until = 0.0
        os.register_at_fork(before=self._before, after_in_child=self._in_child)

    def check(self) -> None:
        if self._lost:
            raise UnavailableError(
                "this process was forked while an asyncio gRPC channel was open, which grpcio "
                "cannot survive; close the client or end its event loop before the fork, "
                "or start the process with multiprocessing's 'spawn' or 'forkserver'"
            )

    def channel_closed(self) -> None:
        self._wait_until = _clock.now() + _SECONDS_FOR_THREADS_TO_END

    def _before(self) -> None:
        while _clock.now() < self._wait_until and (_has_polling_thread() or _has_native_threads()):
            time.sleep(0.001)
        self._polling = _has_polling_thread()

    def _in_child(self) -> None:
        self._lost |= self._polling


def _has_polling_thread() -> bool:
    return any("_poll_wrapper" in thread.name for thread in threading.enumerate())


def _has_native_threads() -> bool:
    try:
        return len(os.listdir("/proc/self/task")) > threading.active_count()
    except OSError:  # Only Linux lists them.
        return False


forks = _Forks()

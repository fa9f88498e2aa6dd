"""The sidecar's signals. This module loads first, so it has no slow imports."""

import signal

_HANDLED = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGALRM)


def block() -> None:
    """Keep signals pending for `wait`. Call it before any thread starts: each inherits the mask.

    A handler would not do, because Python runs it only on a main thread that is not stuck.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, _HANDLED)
    for number in _HANDLED:  # Some systems drop an ignored signal even if it is blocked.
        signal.signal(number, signal.SIG_DFL)


def wait() -> int:
    return signal.sigwait(_HANDLED)

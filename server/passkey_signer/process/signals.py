"""The sidecar's signals. This is imported before all else, so it imports next to nothing."""

import signal

_HANDLED = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)


def hold() -> None:
    """Keep signals pending for `take`. Call it before any thread starts: each inherits the mask.

    A handler would not do, because Python runs it only on a main thread that is not stuck.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, _HANDLED)
    for number in _HANDLED:
        signal.signal(number, signal.SIG_DFL)  # Some systems drop an ignored one, even if held.


def take() -> int:
    return signal.sigwait(_HANDLED)

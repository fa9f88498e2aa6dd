"""Keeps a call from stopping gevent's other greenlets: grpcio waits in C, where none can run."""

import sys
from collections.abc import Callable
from contextvars import copy_context
from typing import Any

_THREADS = 1024  # More than a gunicorn worker has connections. They start on demand.


def cooperate() -> bool:
    """Whether gevent is in use. If so, grpcio waits in gevent's threads from now on."""
    monkey = sys.modules.get("gevent.monkey")
    if monkey is None or not monkey.is_module_patched("socket"):
        return False
    import gevent
    from grpc.experimental.gevent import init_gevent

    init_gevent()
    # Ten calls to a slow sidecar would otherwise hold every thread in which gevent resolves names.
    pool = gevent.get_hub().threadpool
    pool.maxsize = max(pool.maxsize, _THREADS)
    return True


def before_opening_a_channel() -> None:
    """Keeps the channel out of grpcio's count of the channels that are open under gevent.

    While that count is above zero, one thread waits for callbacks from credentials, which our
    channels do not have. A forked child lacks that thread, and would wait for it at exit for ever.
    """
    _change_channel_count("gevent_decrement_channel_count")


def after_closing_a_channel() -> None:
    """Closing has taken the channel out of that count a second time."""
    _change_channel_count("gevent_increment_channel_count")


def _change_channel_count(function: str) -> None:
    # These names are private to grpcio. If a release drops them, calls must still work.
    internals = sys.modules.get("grpc._cython.cygrpc")
    if getattr(internals, "g_gevent_activated", False) and hasattr(internals, function):
        getattr(internals, function)()


def shielded(function: Callable[..., Any], *arguments: object) -> Any:
    """Runs it to its end even if the caller is killed, as `gevent.Timeout` does.

    grpcio would otherwise free the call under the thread that still waits for it.
    """
    import gevent

    return gevent.spawn(copy_context().run, function, *arguments).get()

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


def shielded(function: Callable[..., Any], *arguments: object) -> Any:
    """Runs it to its end even if the caller is killed, as `gevent.Timeout` does.

    grpcio would otherwise free the call under the thread that still waits for it.
    """
    import gevent

    return gevent.spawn(copy_context().run, function, *arguments).get()

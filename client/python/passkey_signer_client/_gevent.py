"""Keeps a call from stopping gevent's other greenlets: grpcio waits in C, where none can run.

grpcio's own `init_gevent` would change every channel in the app, and waits in the ten threads
that gevent also resolves names in. So calls wait in threads of their own.
"""

import sys
from collections.abc import Callable
from typing import Any

import grpc

_MAX_THREADS = 1000  # As many as a gunicorn worker has connections. They start on demand.


def interceptors() -> list["_WaitInThread"]:
    """What to put last in a channel's interceptors, so that the app's run in its own greenlet."""
    monkey = sys.modules.get("gevent.monkey")
    return [_WaitInThread()] if monkey and monkey.is_module_patched("socket") else []


class _WaitInThread(grpc.UnaryUnaryClientInterceptor):
    def __init__(self) -> None:
        from gevent.monkey import get_original

        self._per_thread = get_original("threading", "local")()  # A pool serves one hub.

    def intercept_unary_unary(
        self, continuation: Callable[..., Any], client_call_details: Any, request: Any
    ) -> Any:
        if not hasattr(self._per_thread, "pool"):
            from gevent.threadpool import ThreadPool

            self._per_thread.pool = ThreadPool(_MAX_THREADS)
        return self._per_thread.pool.apply(continuation, (client_call_details, request))

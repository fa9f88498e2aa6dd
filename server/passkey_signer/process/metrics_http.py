"""The optional HTTP listener: /metrics, /healthz and /readyz. It can neither issue nor verify."""

import asyncio
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest

from passkey_signer.errors import OperatorError, os_cause

_PATIENCE_SECONDS = 2
_MAX_CONNECTIONS = 64


@contextmanager
def listening(
    address: tuple[str, int], registry: CollectorRegistry, ready: Callable[[], bool]
) -> Iterator[int]:
    """Serve in threads, and yield the port."""
    loop = asyncio.get_running_loop()

    def alive() -> bool:
        """Whether the loop that answers calls still turns."""
        turned = threading.Event()
        loop.call_soon_threadsafe(turned.set)
        return turned.wait(_PATIENCE_SECONDS)

    def page(path: str) -> tuple[HTTPStatus, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, generate_latest(registry)
        if path not in ("/healthz", "/readyz"):
            return HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /readyz\n"
        if alive() and (path == "/healthz" or ready()):
            return HTTPStatus.OK, b"ok\n"
        return HTTPStatus.SERVICE_UNAVAILABLE, b"not serving\n"

    try:
        server = _Server(address, page)
    except OSError as error:
        raise OperatorError(
            f"cannot listen on {address[0]}:{address[1]}: {os_cause(error)}; "
            "choose another --metrics-address"
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = _MAX_CONNECTIONS

    def __init__(
        self, address: tuple[str, int], page: Callable[[str], tuple[HTTPStatus, bytes]]
    ) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.page = page
        self._slots = threading.Semaphore(_MAX_CONNECTIONS)
        super().__init__(address, _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        # A flood on this port must not use up the threads and descriptors of the login path.
        return self._slots.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._slots.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A peer that hangs up is not worth a traceback."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = _PATIENCE_SECONDS

    def do_GET(self) -> None:
        status, body = self.server.page(self.path.partition("?")[0])
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:  # noqa: A002
        """Probes come every few seconds, and a request line is a stranger's text."""

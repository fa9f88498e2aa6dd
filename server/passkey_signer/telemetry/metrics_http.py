"""The optional HTTP listener: /metrics, /healthz and /readyz. It can neither issue nor verify."""

import asyncio
import socket
import threading
import time
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest

from passkey_signer.errors import OperatorError, os_cause

_TIMEOUT_SECONDS = 2
_MAX_CONNECTIONS = 64
_ACCEPT_PAUSE_SECONDS = 0.1


def listen(
    address: tuple[str, int],
    registry: CollectorRegistry,
    ready: Callable[[], bool],
    loop: asyncio.AbstractEventLoop,
) -> tuple[str, int]:
    """Serve in threads until the process ends, and return where. Looking up a name may block."""

    def alive() -> bool:
        """Whether the loop that answers calls still runs."""
        ran = threading.Event()
        loop.call_soon_threadsafe(ran.set)
        return ran.wait(_TIMEOUT_SECONDS)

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
    except (OSError, UnicodeError) as error:
        cause = os_cause(error) if isinstance(error, OSError) else "that is no host name"
        raise OperatorError(
            f"cannot listen on {address[0]}:{address[1]}: {cause}; choose another --metrics-address"
        ) from None
    threading.Thread(target=server.serve_forever, args=(None,), name="http", daemon=True).start()
    host, port = server.socket.getsockname()[:2]
    return host, port


def _family(host: str) -> socket.AddressFamily:
    if not host:
        return socket.AF_INET6 if socket.has_dualstack_ipv6() else socket.AF_INET
    families = {family for family, *_ in socket.getaddrinfo(host, None)}
    return socket.AF_INET if socket.AF_INET in families else socket.AF_INET6


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = _MAX_CONNECTIONS

    def __init__(
        self, address: tuple[str, int], page: Callable[[str], tuple[HTTPStatus, bytes]]
    ) -> None:
        self.address_family = _family(address[0])
        self.page = page
        self._slots = threading.Semaphore(_MAX_CONNECTIONS)
        super().__init__(address, _Handler)

    def server_bind(self) -> None:
        if self.address_family == socket.AF_INET6 and not self.server_address[0]:
            # Every interface means IPv4 too, whatever the system's default.
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        super().server_bind()

    def get_request(self) -> Any:
        try:
            return super().get_request()
        except OSError:  # With no descriptor left, the connection stays queued and wakes us again.
            time.sleep(_ACCEPT_PAUSE_SECONDS)
            raise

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
    timeout = _TIMEOUT_SECONDS

    def do_GET(self) -> None:
        status, body = self.server.page(self.path.partition("?")[0])
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:  # noqa: A002
        """Probes come every few seconds, and a request line is untrusted text."""

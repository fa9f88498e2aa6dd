"""The demo's command line, and its life from start to signal."""

import signal
import socket
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import click
from flask import Flask
from werkzeug.serving import BaseWSGIServer, make_server

from demo.sidecar import Sidecar, SidecarError
from demo.site import create_site
from example.server import RequestHandler

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--port", type=click.IntRange(1, 65535), default=8000, show_default=True)
@click.option(
    "--ttl",
    type=click.IntRange(1, 600),
    default=600,
    show_default=True,
    help="The seconds that a challenge lives. A short life shows autofill renewing it.",
)
def main(port: int, ttl: int) -> None:
    """Serve a passkey site on localhost, with a sidecar of its own. Nothing is kept."""
    for number in _STOP_SIGNALS:
        signal.signal(number, _interrupt)
    origin = f"http://localhost:{port}".removesuffix(":80")  # As browsers spell it.
    try:
        with suppress(KeyboardInterrupt), ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="passkey-demo-"))
            sidecar = Sidecar(Path(folder), ttl)
            server = stack.enter_context(_listen(port, create_site(sidecar, origin, ttl)))
            stack.enter_context(sidecar.running())
            click.echo(f"Open {origin} in a browser. Ctrl-C stops the demo and its sidecar.")
            server.serve_forever()
    except SidecarError as error:
        raise click.ClickException(str(error)) from None


class _QuietHandler(RequestHandler):
    def log(self, *_: Any, **__: Any) -> None:
        """The page polls twice a second, which would flood the terminal."""


def _listen(port: int, site: Flask) -> BaseWSGIServer:
    host = "127.0.0.1"
    try:
        # If Werkzeug opened the socket, a busy port would end the process with Werkzeug's advice.
        with socket.create_server((host, port)) as listener:
            return make_server(
                host, port, site, threaded=True, request_handler=_QuietHandler, fd=listener.fileno()
            )
    except OSError as error:
        raise click.ClickException(
            f"cannot listen on port {port}: {error.strerror}. "
            "Choose another with --port, as in: make demo ARGS='--port 8765'"
        ) from None


def _interrupt(*_: object) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # A second Ctrl-C must not cut the cleanup short.
    raise KeyboardInterrupt


if __name__ == "__main__":
    main(prog_name="python -m demo")

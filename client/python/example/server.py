"""The page and Flask's development server. Replace this file with your own pages and server."""

from pathlib import Path
from typing import Any

from flask import Flask, Response, send_from_directory
from werkzeug.serving import WSGIRequestHandler

CHECKOUT = Path(__file__).resolve().parents[3]
STATIC = CHECKOUT / "demo/static"


def add_page(app: Flask, name: str) -> None:
    @app.get("/")
    def page() -> Response:
        return send_from_directory(STATIC, name)

    @app.get("/passkey-signer-browser.js")
    def library() -> Response:
        return send_from_directory(CHECKOUT / "client/browser", "passkey-signer-browser.js")


class RequestHandler(WSGIRequestHandler):
    timeout = 30  # Without a timeout, a slow sender keeps a thread for ever.

    def make_environ(self) -> dict[str, Any]:
        environ = super().make_environ()
        # Werkzeug joins several Cookie headers with commas, but only ";" separates cookies.
        if cookie_headers := self.headers.get_all("Cookie"):
            environ["HTTP_COOKIE"] = "; ".join(cookie_headers)
        return environ

"""The demo's HTTP: the page's files, and who may call."""

from pathlib import Path
from typing import Any

from demo.site import Site
from example import Handler, HttpError, Json
from passkey_signer_client import UnavailableError

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {f"/{file.name}": file for file in _STATIC.iterdir() if file.suffix in _TYPES}
_FILES["/"] = _FILES["/index.html"]
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


class DemoHandler(Handler):
    def __init__(self, site: Site, *connection: Any) -> None:
        self._site = site
        super().__init__(site.routes, *connection)

    def do_GET(self) -> None:  # noqa: N802 - http.server chooses the name.
        path = self.path.partition("?")[0]
        if f"http://{self.headers['Host']}" != self._site.origin:
            # Passkeys do not work on 127.0.0.1, and any other name may be DNS rebinding.
            self.send_response(307)
            self.send_header("Location", self._site.origin)
            self.end_headers()
        elif file := _FILES.get(path):
            self.reply(200, file.read_bytes(), _TYPES[file.suffix])
        elif path == "/state":
            try:
                self.reply_json(200, self._site.state())
            except UnavailableError:
                self.reply_json(503, {"reason": "UNAVAILABLE"})
        else:
            self.reply_json(404, {"reason": "NOT_FOUND"})

    def answer(self) -> Json:
        # Any page that the visitor has open can post to localhost, but cannot choose this header.
        if self.headers["Origin"] != self._site.origin:
            raise HttpError(403, "FOREIGN_ORIGIN")
        return self._site.rotate() if self.path == "/rotate" else super().answer()

    def end_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        super().end_headers()

    def log_message(self, *_: Any, **__: Any) -> None:
        """The page polls twice a second, which would flood the terminal."""

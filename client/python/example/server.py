"""Stands in for your web framework: who may post, and which status each failure gets."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, ClassVar

from example.accounts import HttpError
from example.cookies import Cookies
from example.passkeys import Json, Route
from passkey_signer_client import InvalidArgumentError, RejectedError, UnavailableError

STATIC = Path(__file__).parent / "../../../demo/static"
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_MAX_BODY_BYTES = 64 * 1024


class Handler(BaseHTTPRequestHandler):
    timeout = 30
    files: ClassVar = {"/": STATIC / "example.html", "/passkeys.js": STATIC / "passkeys.js"}
    content_policy = "frame-ancestors 'none'"

    def __init__(self, origin: str, routes: Mapping[str, Route], *connection: Any) -> None:
        self.origin, self._routes = origin, routes
        super().__init__(*connection)

    def do_GET(self) -> None:
        if file := self.files.get(self.path.partition("?")[0]):
            self.reply(200, file.read_bytes(), TYPES[file.suffix])
        else:
            self.reply_json(404, {"reason": "NOT_FOUND"})

    def do_POST(self) -> None:
        cookies = Cookies(self.headers.get("Cookie", ""), https=self.origin.startswith("https:"))
        try:
            if self.path not in self._routes:
                raise HttpError(404, "NOT_FOUND")
            status, answer = 200, self._routes[self.path](self._body(), cookies)
        except HttpError as error:
            status, answer = error.status, {"reason": error.reason}
        except RejectedError as error:
            status, answer = 401, {"reason": error.reason}
        except InvalidArgumentError:
            status, answer = 400, {"reason": "BAD_REQUEST"}
        except UnavailableError as error:  # No verdict: not the user's fault, and no way in.
            self.log_error("%s", error)
            status, answer = 503, {"reason": "UNAVAILABLE"}
        self.reply_json(status, answer, cookies.to_set)

    def _body(self) -> Json:
        # Another site's page can post here, but can forge neither of these headers.
        if self.headers["Origin"] != self.origin:
            raise HttpError(403, "FOREIGN_ORIGIN")
        if self.headers.get_content_type() != "application/json":
            raise HttpError(415, "NOT_JSON")
        with suppress(ValueError, RecursionError):
            length = int(self.headers.get("Content-Length", ""))
            if length > _MAX_BODY_BYTES:
                raise HttpError(413, "TOO_LARGE")
            if isinstance(body := json.loads(self.rfile.read(max(0, length))), dict):
                return body
        raise HttpError(400, "BAD_REQUEST")

    def reply_json(self, status: int, answer: Json, cookies: Iterable[str] = ()) -> None:
        self.reply(status, json.dumps(answer).encode(), "application/json", cookies)

    def reply(self, status: int, content: bytes, kind: str, cookies: Iterable[str] = ()) -> None:
        with suppress(ConnectionError):  # The browser has left the page.
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(content)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("Content-Security-Policy", self.content_policy)
            self.send_header("X-Content-Type-Options", "nosniff")
            for cookie in cookies:
                self.send_header("Set-Cookie", cookie)
            self.end_headers()
            self.wfile.write(content)

"""Replace this file with your web framework. It serves the page, and gives each POST to api.py."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, ClassVar

from example.api import Api, Json

STATIC = Path(__file__).parent / "../../../demo/static"
LIBRARY = Path(__file__).parent / "../../browser/passkey-signer-browser.js"
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_MAX_BODY_BYTES = 64 * 1024


class Handler(BaseHTTPRequestHandler):
    timeout = 30
    files: ClassVar = {
        "/": STATIC / "example.html",
        "/passkeys.js": STATIC / "passkeys.js",
        f"/{LIBRARY.name}": LIBRARY,
    }
    content_policy = "frame-ancestors 'none'"

    def __init__(self, api: Api, *connection: Any) -> None:
        self.api = api
        super().__init__(*connection)

    def do_GET(self) -> None:
        if (file := self.files.get(self.path.partition("?")[0])) and file.exists():
            self.reply(200, file.read_bytes(), TYPES[file.suffix])
        else:
            self.reply_json(404, {"reason": "NOT_FOUND"})

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,18}", length):
            self.reply_json(400, {"reason": "BAD_REQUEST"})
        elif int(length) > _MAX_BODY_BYTES:
            self.reply_json(413, {"reason": "TOO_LARGE"})
        else:
            body = self.rfile.read(int(length))
            self.reply_json(*self.api.handle(self.path, self.headers.items(), body))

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

"""The demo's HTTP: the example's, with more files and the sidecar's state."""

from collections.abc import Iterable
from typing import Any, ClassVar

from demo.site import Site
from example.api import Json
from example.server import LIBRARY, STATIC, TYPES, Handler
from passkey_signer_client import UnavailableError


class DemoHandler(Handler):
    files: ClassVar = {"/": STATIC / "index.html"} | {
        f"/{file.name}": file
        for file in [*STATIC.iterdir(), LIBRARY]
        if file.suffix in TYPES.keys() - {".html"}
    }
    content_policy = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"

    def __init__(self, site: Site, *connection: Any) -> None:
        self._site = site
        super().__init__(site.api, *connection)

    def do_GET(self) -> None:  # noqa: N802 - http.server chooses the name.
        if f"http://{self.headers['Host']}" != self.api.origin:
            # Passkeys do not work on 127.0.0.1, and any other name may be DNS rebinding.
            self.send_response(307)
            self.send_header("Location", self.api.origin)
            self.end_headers()
        elif self.path == "/state":
            try:
                self.reply_json(200, self._site.state())
            except UnavailableError:
                self.reply_json(503, {"reason": "UNAVAILABLE"})
        else:
            super().do_GET()

    def reply_json(self, status: int, answer: Json, cookies: Iterable[str] = ()) -> None:
        if answer.get("reason") == "WEBAUTHN":  # Or the list would show only the sidecar's yes.
            self._site.activity.add(
                "refused", "WebAuthn", "the token was good, the passkey was not"
            )
        super().reply_json(status, answer, cookies)

    def log_message(self, *_: Any, **__: Any) -> None:
        """The page polls twice a second, which would flood the terminal."""

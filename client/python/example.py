"""A passkey backend on py_webauthn, with its challenges from the sidecar.

Run `passkey-signer serve`, then `PORT=8000 python example.py`.
"""

import json
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import webauthn
from webauthn.helpers import options_to_json_dict, structs

from passkey_signer_client import (
    InvalidArgumentError,
    RejectedError,
    SignerClient,
    UnavailableError,
)

RP_ID = "localhost"
MAX_BODY_BYTES = 64 * 1024

Json = dict[str, Any]
Route = Callable[[Json], Json]


class HttpError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


@dataclass
class Passkey:
    user: str
    public_key: bytes
    sign_count: int


class Backend:
    """Keeps passkeys, and nothing between the two requests of a registration or a login."""

    def __init__(self, signer: SignerClient, origin: str) -> None:
        self._signer = signer
        self._origin = origin
        self._lock = threading.Lock()
        self._ids: dict[str, bytes] = {}
        self._passkeys: dict[bytes, Passkey] = {}
        self.routes: dict[str, Route] = {
            "/register/begin": self.begin_registration,
            "/register/finish": self.finish_registration,
            "/login/begin": self.begin_login,
            "/login/finish": self.finish_login,
        }

    def begin_registration(self, body: Json) -> Json:
        if not body["user"]:
            raise HttpError(400, "BAD_REQUEST")
        if body["user"] in self._ids:
            raise HttpError(409, "NAME_TAKEN")
        issued = self._signer.issue_challenge(body["user"], purpose="register")
        options = webauthn.generate_registration_options(
            rp_id=RP_ID,
            rp_name="passkey-signer",
            user_name=body["user"],
            challenge=issued.challenge_bytes,  # Not the text, which would be encoded again.
            authenticator_selection=structs.AuthenticatorSelectionCriteria(
                resident_key=structs.ResidentKeyRequirement.REQUIRED
            ),
        )
        return {"options": options_to_json_dict(options), "token": issued.token}

    def finish_registration(self, body: Json) -> Json:
        user, challenge = body["user"], self._use_token(body, purpose="register")
        with _refusing():
            new = webauthn.verify_registration_response(
                credential=body["credential"],
                expected_challenge=challenge,
                expected_rp_id=RP_ID,
                expected_origin=self._origin,
            )
        with self._lock:
            if user in self._ids:  # Two people can begin with the same name.
                raise HttpError(409, "NAME_TAKEN")
            if new.credential_id in self._passkeys:  # WebAuthn 7.1: an id has one owner.
                raise HttpError(401, "WEBAUTHN")
            self._ids[user] = new.credential_id
            self._passkeys[new.credential_id] = Passkey(
                user, new.credential_public_key, new.sign_count
            )
        return {"user": user}

    def begin_login(self, body: Json) -> Json:
        """With an empty user, the browser offers every passkey that it has for the site."""
        issued = self._signer.issue_challenge(body["user"], purpose="login")
        known = self._ids.get(body["user"])
        options = webauthn.generate_authentication_options(
            rp_id=RP_ID,
            challenge=issued.challenge_bytes,
            allow_credentials=[structs.PublicKeyCredentialDescriptor(known)] if known else [],
        )
        return {"options": options_to_json_dict(options), "token": issued.token}

    def finish_login(self, body: Json) -> Json:
        challenge = self._use_token(body, purpose="login")
        with self._lock, _refusing():
            passkey = self._passkeys[webauthn.base64url_to_bytes(body["credential"]["rawId"])]
            if body["user"] not in ("", passkey.user):
                raise ValueError("the passkey is another user's")
            passkey.sign_count = webauthn.verify_authentication_response(
                credential=body["credential"],
                expected_challenge=challenge,
                expected_rp_id=RP_ID,
                expected_origin=self._origin,
                credential_public_key=passkey.public_key,
                credential_current_sign_count=passkey.sign_count,
            ).new_sign_count
        return {"user": passkey.user}

    def _use_token(self, body: Json, *, purpose: str) -> bytes:
        """The challenge that the browser answered, once the sidecar has vouched for it."""
        try:
            encoded = body["credential"]["response"]["clientDataJSON"]
            challenge = json.loads(webauthn.base64url_to_bytes(encoded))["challenge"]
            token = body["token"]
        except (LookupError, TypeError, ValueError, RecursionError):
            raise HttpError(400, "BAD_REQUEST") from None
        return self._signer.verify_challenge(
            user_id=body["user"], challenge=challenge, token=token, purpose=purpose
        ).challenge_bytes


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # On a malformed key, py_webauthn raises more than its own types.
        raise HttpError(401, "WEBAUTHN") from error


class Handler(BaseHTTPRequestHandler):
    timeout = 30

    def __init__(self, routes: Mapping[str, Route], *connection: Any) -> None:
        self._routes = routes
        super().__init__(*connection)

    def do_GET(self) -> None:
        self.reply(200, b"<!doctype html><title>passkey-signer</title>A JSON API.", "text/html")

    def do_POST(self) -> None:
        try:
            status, answer = 200, self.answer()
        except RejectedError as error:
            status, answer = 401, {"reason": error.reason}
        except InvalidArgumentError:
            status, answer = 400, {"reason": "BAD_REQUEST"}
        except UnavailableError:
            status, answer = 503, {"reason": "UNAVAILABLE"}
        except HttpError as error:
            status, answer = error.status, {"reason": error.reason}
        self.reply_json(status, answer)

    def answer(self) -> Json:
        body = None
        with suppress(ValueError, RecursionError):
            if 0 < (length := int(self.headers.get("Content-Length", ""))) <= MAX_BODY_BYTES:
                body = json.loads(self.rfile.read(length))
        if self.path not in self._routes:
            raise HttpError(404, "NOT_FOUND")
        if not isinstance(body, dict) or not isinstance(body.get("user"), str):
            raise HttpError(400, "BAD_REQUEST")
        return self._routes[self.path](body)

    def reply_json(self, status: int, answer: Json) -> None:
        self.reply(status, json.dumps(answer).encode(), "application/json")

    def reply(self, status: int, content: bytes, kind: str) -> None:
        with suppress(ConnectionError):  # The browser has left the page.
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)


if __name__ == "__main__":
    port = int(os.environ.get("PORT", "8000"))
    with SignerClient() as client, suppress(KeyboardInterrupt):
        backend = Backend(client, f"http://localhost:{port}")
        ThreadingHTTPServer(("127.0.0.1", port), partial(Handler, backend.routes)).serve_forever()

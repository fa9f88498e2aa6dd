"""Copy this file: who may post, which status each failure gets, and the session cookie."""

import json
import logging
import re
import secrets
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from example.accounts import Accounts, User
from passkey_signer_client import InvalidArgumentError, RejectedError, UnavailableError

Json = dict[str, Any]


class HttpError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


class Request:
    def __init__(self, origin: str, headers: Collection[tuple[str, str]], body: bytes) -> None:
        def header(wanted: str) -> str:
            return "; ".join(value for name, value in headers if name.lower() == wanted)

        # Another site's page can post here, but can forge neither of these headers.
        if header("origin") != origin:
            raise HttpError(403, "FOREIGN_ORIGIN")
        if header("content-type").partition(";")[0].strip().lower() != "application/json":
            raise HttpError(415, "NOT_JSON")
        try:
            self.body: Json = {**json.loads(body)}
        except (TypeError, ValueError, RecursionError):
            raise HttpError(400, "BAD_REQUEST") from None
        self.cookie_header = header("cookie")
        self.set_cookies: list[str] = []


Route = Callable[[Request], Json]


@dataclass
class Api:
    origin: str
    routes: Mapping[str, Route]

    def handle(
        self, path: str, headers: Collection[tuple[str, str]], body: bytes
    ) -> tuple[int, Json, list[str]]:
        """Answer a POST with a status, a JSON body and the values of Set-Cookie headers."""
        try:
            if path not in self.routes:
                raise HttpError(404, "NOT_FOUND")
            request = Request(self.origin, headers, body)
            return 200, self.routes[path](request), request.set_cookies
        except HttpError as error:
            return error.status, {"reason": error.reason}, []
        except RejectedError as error:
            return 401, {"reason": error.reason}, []
        except InvalidArgumentError:
            return 400, {"reason": "BAD_REQUEST"}, []
        except UnavailableError as error:  # An outage is not the user's fault, and lets no one in.
            logging.getLogger(__name__).error("%s", error)
            return 503, {"reason": "UNAVAILABLE"}, []


class Sessions:
    def __init__(self, accounts: Accounts, seconds: int, *, secure: bool) -> None:
        self._accounts, self._seconds = accounts, seconds
        # The prefix keeps a subdomain from setting the cookie. It needs HTTPS.
        self._name = "__Host-passkey-session" if secure else "passkey-session"
        self._attributes = "Path=/; HttpOnly; SameSite=Strict" + ("; Secure" if secure else "")

    def user(self, request: Request) -> User:
        user, expiry = self._accounts.sessions.get(self._id(request), (None, 0))
        if user is None or time.time() > expiry:
            raise HttpError(401, "SIGNED_OUT")
        return user

    def sign_in(self, request: Request, user: User) -> Json:
        session = secrets.token_urlsafe(32)  # Always a new id: an attacker may know the old one.
        self._accounts.sessions[session] = (user, time.time() + self._seconds)
        self._replace(request, session, self._seconds)
        return {"user": user.name}

    def sign_out(self, request: Request) -> Json:
        self._replace(request, "", 0)
        return {}

    def _replace(self, request: Request, session: str, seconds: int) -> None:
        self._accounts.sessions.pop(self._id(request), None)
        request.set_cookies.append(f"{self._name}={session}; Max-Age={seconds}; {self._attributes}")

    def _id(self, request: Request) -> str:
        # Not SimpleCookie, which gives up at another app's odd cookie.
        found = re.search(rf"(?:^|;)[ \t]*{self._name}=([\w-]+)", request.cookie_header, re.ASCII)
        return found[1] if found else ""

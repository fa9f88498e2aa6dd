"""Reads and writes the challenge cookie, which docs/integrating.md describes.

Pure: the time is an argument. Every language follows these rules, and tests/vectors/cookies.json
checks that they agree.
"""

import base64
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from passkey_signer_client._wire import invalid
from passkey_signer_client.errors import RejectedError
from passkey_signer_client.results import IssuedChallenge

CookieHeader = str | bytes | Sequence[str | bytes] | None
"""A request's Cookie header, a list of its Cookie headers, or None if it has none."""

_MAX_COOKIE_BYTES = 4096  # What every browser stores, attributes included (RFC 6265, 6.1).
_MAX_TOTAL_BYTES = 4096  # Half of the 8 KiB that nginx, Apache and Tomcat allow.
_MAX_DELETIONS = 20  # nginx allows 4 KiB for all the headers of a response.
_GRACE_SECONDS = 60  # The cookie outlives its token, so that a late answer is told EXPIRED.
_MAX_TIMEOUT_MS = 2**31 - 1  # What timers in browsers can hold.
_MAX_BRACKETS = 100  # JSON parsers differ in how deep they go. Browsers need one or two.
_MAX_USER_ID_BYTES = 1024


@dataclass(frozen=True, slots=True)
class BegunCeremony:
    challenge_bytes: bytes = field(repr=False)
    """The challenge for the WebAuthn library's options."""
    timeout_ms: int
    """The timeout for those options: how long the token lives from now."""
    set_cookies: tuple[str, ...] = field(repr=False)
    """Send each as a Set-Cookie header of its own. The last is the new cookie."""


@dataclass(frozen=True, slots=True, repr=False)
class Claim:
    """What a request claims. Nothing here is true until the sidecar has verified it."""

    user_id: str
    challenge: str
    token: str


class CookieJar:
    """The challenge cookies of one request."""

    def __init__(self, header: CookieHeader, *, secure: bool) -> None:
        self._prefix = "__Host-passkey-" if secure else "passkey-"
        self._attributes = "Path=/; HttpOnly; SameSite=Strict" + ("; Secure" if secure else "")
        # A looser reader lets a subdomain imitate "__Host-": with a comma inside the value of its
        # own cookie, or with a Unicode space before the name.
        ours = re.compile(rf'[ \t]*({self._prefix}[\w-]{{43}})=("?)([\w.-]+)\2[ \t]*', re.ASCII)
        found = (ours.fullmatch(pair) for line in _lines(header) for pair in line.split(";"))
        cookies = (_read_cookie(m[1], m[3]) for m in found if m and len(m[3]) <= _MAX_COOKIE_BYTES)
        # Not every client sends its oldest cookie first.
        self._cookies = sorted(cookies, key=lambda cookie: cookie.expires_at)

    def add(self, issued: IssuedChallenge, now: float) -> BegunCeremony:
        """Make the new cookie, and delete old cookies to make room for it."""
        name = self._prefix + issued.challenge
        life_ms = int((issued.expire_time.timestamp() - now) * 1000)
        timeout_ms = min(max(1, life_ms), _MAX_TIMEOUT_MS)  # A test's clock can be years off.
        new = self._set_cookie(name, issued.token, timeout_ms // 1000 + _GRACE_SECONDS)
        if len(new) > _MAX_COOKIE_BYTES:
            raise invalid(
                f"user_id is too long: its cookie would be over {_MAX_COOKIE_BYTES} bytes, "
                "and a browser would drop it"
            )
        total = _size(name, issued.token) + sum(_size(c.name, c.token) for c in self._cookies)
        deletions = []
        for cookie in self._cookies[:_MAX_DELETIONS]:
            if total <= _MAX_TOTAL_BYTES:
                break
            total -= _size(cookie.name, cookie.token)
            deletions.append(self._set_cookie(cookie.name, "", 0))
        return BegunCeremony(issued.challenge_bytes, timeout_ms, (*deletions, new))

    def find(self, client_data_json: str) -> Claim:
        """Find the token of the challenge that the browser answered."""
        challenge = _read_challenge(client_data_json)
        for cookie in reversed(self._cookies):
            if cookie.name == self._prefix + challenge:
                return Claim(cookie.user_id, challenge, cookie.token)
        raise RejectedError(
            "NO_TOKEN: the request has no cookie for this challenge; "
            "another browser began the ceremony, or the cookie expired or was not stored",
            "NO_TOKEN",
        )

    def _set_cookie(self, name: str, value: str, seconds: int) -> str:
        return f"{name}={value}; Max-Age={seconds}; {self._attributes}"


@dataclass(frozen=True, slots=True, repr=False)
class _Cookie:
    name: str
    token: str
    user_id: str
    expires_at: float


def _lines(header: object) -> list[str]:
    if header is None:
        return []
    lines: Sequence[Any] = header if isinstance(header, list | tuple) else [header]
    if not all(isinstance(line, str | bytes) for line in lines):
        raise invalid("cookie_header must be the Cookie header's text, a list of them, or None")
    return [line.decode("latin-1") if isinstance(line, bytes) else line for line in lines]


def _size(name: str, token: str) -> int:
    return len(f"{name}={token}; ")


def _read_cookie(name: str, token: str) -> _Cookie:
    """A token that cannot be read gets defaults. The sidecar then rejects it, with the reason."""
    payload = _parse_object(_decode(token.partition(".")[0]))
    user_id, expires_at = payload.get("u"), payload.get("e")
    if not isinstance(user_id, str) or not _is_user_id(user_id):
        user_id = ""
    if not isinstance(expires_at, float) or not math.isfinite(expires_at):
        expires_at = 0
    return _Cookie(name, token, user_id, expires_at)


def _is_user_id(text: str) -> bool:
    try:
        return len(text.encode()) <= _MAX_USER_ID_BYTES
    except UnicodeEncodeError:
        return False


def _read_challenge(client_data_json: object) -> str:
    data = _decode(client_data_json) if isinstance(client_data_json, str) else b""
    if data.count(b"{") + data.count(b"[") <= _MAX_BRACKETS:
        challenge = _parse_object(data).get("challenge")
        if isinstance(challenge, str):
            return challenge.rstrip("=")
    raise invalid("client_data_json must be the base64url of a JSON object with a challenge")


def _decode(text: str) -> bytes:
    """Empty if the text is not base64url."""
    match = re.fullmatch(r"([\w-]*)={0,2}", text, re.ASCII)
    if not match or len(match[1]) % 4 == 1:
        return b""
    return base64.urlsafe_b64decode(match[1] + "=" * (-len(match[1]) % 4))


def _parse_object(data: bytes) -> dict[str, Any]:
    """Empty if the data is not a JSON object in UTF-8."""
    try:
        value = json.loads(data.decode(), parse_int=float, parse_constant=_refuse_constant)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON")

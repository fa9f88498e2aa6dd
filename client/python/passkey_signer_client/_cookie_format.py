"""Reads and writes the challenge cookie, which docs/integrating.md describes.

Pure: the time is an argument. Every language follows these rules, and tests/vectors/cookies.json
checks that they agree.
"""

import base64
import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

from passkey_signer_client._frameworks import Response, set_cookies
from passkey_signer_client._wire import invalid
from passkey_signer_client.errors import RejectedError
from passkey_signer_client.results import IssuedChallenge

_MAX_COOKIE_BYTES = 4096  # What every browser stores, attributes included (RFC 6265, 6.1).
_MAX_HEADER_BYTES = 7168  # nginx, Apache and Tomcat refuse a Cookie header over 8 KiB.
_MAX_TOTAL_BYTES = 4096  # Our cookies' share of the header, which leaves room for the app's.
_MAX_DELETIONS = 16  # nginx allows 4 KiB for all the headers of a response.
_GRACE_SECONDS = 60  # The cookie outlives its token, so that a late answer is told EXPIRED.
_MAX_TIMEOUT_MS = 2**31 - 1  # What timers in browsers can hold.
_MAX_BRACKETS = 100  # JSON parsers differ in how deep they go. Browsers need one or two.
_MAX_USER_ID_BYTES = 1024
# Next.js drops Max-Age=0 when it rewrites a response's cookies, and keeps Expires.
_EXPIRED = "Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT"


@dataclass(frozen=True, slots=True)
class BegunCeremony:
    challenge_bytes: bytes = field(repr=False)
    """The challenge for the WebAuthn library's options."""
    timeout_ms: int
    """The timeout for those options: how long the token lives from now."""
    set_cookies: tuple[str, ...] = field(repr=False)
    """What `set_cookies_on` sends, as values of Set-Cookie headers. The last is the new cookie."""

    @property
    def challenge(self) -> str:
        """The challenge in base64url, for options that you write as JSON yourself."""
        return base64url(self.challenge_bytes)

    def set_cookies_on(self, response: Response) -> None:
        """Add the new cookie and the deletions of old cookies, and keep the app's own cookies.

        Takes a response of Django, Flask, Starlette, FastAPI or aiohttp.
        """
        set_cookies(response, self.set_cookies)


@dataclass(frozen=True, slots=True, repr=False)
class Claim:
    """What a request claims. Nothing here is true until the sidecar has verified it."""

    user_id: str
    challenge: str
    token: str


class CookieJar:
    """The challenge cookies of one request."""

    def __init__(self, lines: list[str], *, secure: bool) -> None:
        self._header = "; ".join(line for line in lines if line)
        self._prefix = "__Host-passkey-" if secure else "passkey-"
        self._attributes = "Path=/; HttpOnly; SameSite=Strict" + ("; Secure" if secure else "")
        # A looser reader lets a subdomain imitate "__Host-": with a comma inside the value of its
        # own cookie, or with a Unicode space before the name.
        ours = re.compile(rf'[ \t]*({self._prefix}[\w-]{{43}})=("?)([\w.-]+)\2[ \t]*', re.ASCII)
        found = (ours.fullmatch(pair) for pair in self._header.split(";"))
        cookies = (_read_cookie(m[1], m[3]) for m in found if m and len(m[3]) <= _MAX_COOKIE_BYTES)
        # Not every client sends its oldest cookie first.
        self._cookies = sorted(cookies, key=lambda cookie: cookie.expires_at)

    def add(self, issued: IssuedChallenge, now: float) -> BegunCeremony:
        """Make the new cookie, and delete old cookies to make room for it."""
        name = self._prefix + issued.challenge
        life_ms = int((issued.expire_time.timestamp() - now) * 1000)
        timeout_ms = min(max(1, life_ms), _MAX_TIMEOUT_MS)  # A test's clock can be years off.
        max_age = timeout_ms // 1000 + _GRACE_SECONDS
        new = f"{name}={issued.token}; Max-Age={max_age}; {self._attributes}"
        if len(new) > _MAX_COOKIE_BYTES:
            raise invalid(
                f"user_id is too long: its cookie would be over {_MAX_COOKIE_BYTES} bytes, "
                "and a browser would drop it"
            )
        deletions = self._make_room(_size(name, issued.token))
        return BegunCeremony(issued.challenge_bytes, timeout_ms, (*deletions, new))

    def find(self, client_data_json: str) -> Claim:
        """Find the token of the challenge that the browser answered."""
        challenge = _read_challenge(client_data_json)
        for cookie in reversed(self._cookies):
            if cookie.name == self._prefix + challenge:
                return Claim(cookie.user_id, challenge, cookie.token)
        raise RejectedError(f"NO_TOKEN: {self._why_no_token()}", "NO_TOKEN")

    def _make_room(self, needed: int) -> list[str]:
        """Delete our oldest cookies, until the browser's next header fits both limits."""
        ours = sum(_size(cookie.name, cookie.token) for cookie in self._cookies)
        whole = len(self._header.encode(errors="replace"))
        room = min(_MAX_TOTAL_BYTES - ours, _MAX_HEADER_BYTES - whole)
        deletions = []
        for cookie in self._cookies[:_MAX_DELETIONS]:
            if room >= needed:
                break
            room += _size(cookie.name, cookie.token)
            deletions.append(f"{cookie.name}=; {_EXPIRED}; {self._attributes}")
        return deletions

    def _why_no_token(self) -> str:
        if not self._header:
            return (
                "the call had no Cookie header; "
                "the browser sent no cookie, or the app did not pass the request's headers"
            )
        if not self._cookies:
            return (
                "the Cookie header has no challenge cookie; "
                "the cookie expired or was not stored, or a proxy changed it"
            )
        return (
            "the Cookie header has only the cookies of other challenges; "
            "another browser began this ceremony, or its cookie expired or was deleted to make room"
        )


@dataclass(frozen=True, slots=True, repr=False)
class _Cookie:
    name: str
    token: str
    user_id: str
    expires_at: float


def base64url(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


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

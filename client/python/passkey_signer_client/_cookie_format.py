"""Reads and writes the challenge cookie, which docs/integrating.md describes.

The Python helper and the sidecar's Ceremonies service share this module, so it is pure and imports
only the standard library. Every language follows these rules, and tests/vectors/cookies.json checks
that they agree.
"""

import binascii
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

MAX_INPUT_BYTES = 64 * 1024  # For all Cookie headers together, and for client_data_json.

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

_PREFIXES = {True: "__Host-passkey-", False: "passkey-"}
# Matches one whole part between semicolons. A looser reader lets a subdomain imitate "__Host-":
# with a comma inside the value of its own cookie, or with a Unicode space before the name.
_OUR_COOKIE = {
    secure: re.compile(rf';[ \t]*({prefix}[\w-]{{43}})=("?)([\w.-]+)\2[ \t]*(?=;)', re.ASCII)
    for secure, prefix in _PREFIXES.items()
}
_FROM_BASE64URL = bytes.maketrans(b"-_", b"+/")
_BASE64URL = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
_BASE64 = _BASE64URL.translate(_FROM_BASE64URL)


class CookieError(Exception):
    """The message names the cause, and never quotes the request."""


class BadInputError(CookieError):
    """An argument is unreadable or breaks a limit."""


class NoTokenError(CookieError):
    """The browser sent no cookie for the challenge that it answered."""


@dataclass(frozen=True, slots=True, repr=False)
class NewCookie:
    timeout_ms: int
    set_cookies: tuple[str, ...]
    """Values of Set-Cookie headers: the deletions of old cookies, and then the new cookie."""


@dataclass(frozen=True, slots=True, repr=False)
class Claim:
    """What a request claims. Nothing here is true until the sidecar has verified it."""

    user_id: str
    challenge: str
    token: str


class CookieJar:
    """The challenge cookies of one request."""

    def __init__(self, headers: Sequence[bytes], *, secure: bool) -> None:
        """`headers` has the value of each Cookie header, as it was on the wire."""
        if sum(map(len, headers)) > MAX_INPUT_BYTES:
            raise BadInputError(f"the Cookie headers are over the limit of {MAX_INPUT_BYTES} bytes")
        self._header = b"; ".join(filter(None, headers)).decode("latin-1")
        self._prefix = _PREFIXES[bool(secure)]
        self._attributes = "Path=/; HttpOnly; SameSite=Strict" + ("; Secure" if secure else "")
        self._cookies = [
            _Cookie(name, token)
            for name, _, token in _OUR_COOKIE[bool(secure)].findall(f";{self._header};")
            if len(token) <= _MAX_COOKIE_BYTES
        ]

    def add(self, *, challenge: str, token: str, life_ms: int) -> NewCookie:
        """Make the new cookie, and delete old cookies to make room for it."""
        cookie = _Cookie(self._prefix + challenge, token)
        timeout_ms = min(max(1, life_ms), _MAX_TIMEOUT_MS)  # A test's clock can be years off.
        max_age = timeout_ms // 1000 + _GRACE_SECONDS
        new = f"{cookie.name}={token}; Max-Age={max_age}; {self._attributes}"
        if len(new) > _MAX_COOKIE_BYTES:
            raise BadInputError(
                f"user_id is too long: its cookie would be over {_MAX_COOKIE_BYTES} bytes, "
                "and a browser would drop it"
            )
        return NewCookie(timeout_ms, (*self._make_room(cookie.size()), new))

    def find(self, client_data_json: object) -> Claim:
        """Find the token of the challenge that the browser answered."""
        challenge = _read_challenge(client_data_json)
        matches = [cookie for cookie in self._cookies if cookie.name == self._prefix + challenge]
        if not matches:
            raise NoTokenError(self._why_no_token())
        if len(matches) > 1:
            matches.sort(key=_Cookie.expires_at)
        return Claim(matches[-1].user_id(), challenge, matches[-1].token)

    def _make_room(self, needed: int) -> list[str]:
        """Delete our oldest cookies, until the browser's next header fits both limits."""
        ours = sum(cookie.size() for cookie in self._cookies)
        room = min(_MAX_TOTAL_BYTES - ours, _MAX_HEADER_BYTES - len(self._header))
        if room >= needed:
            return []
        deletions = []
        # Not every client sends its oldest cookie first.
        for cookie in sorted(self._cookies, key=_Cookie.expires_at)[:_MAX_DELETIONS]:
            deletions.append(f"{cookie.name}=; {_EXPIRED}; {self._attributes}")
            room += cookie.size()
            if room >= needed:
                break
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


@dataclass(slots=True, repr=False)
class _Cookie:
    """A token that cannot be read gets defaults. The sidecar then rejects it, with the reason."""

    name: str
    token: str

    def size(self) -> int:
        return len(f"{self.name}={self.token}; ")

    def user_id(self) -> str:
        user_id = self._payload().get("u")
        return user_id if isinstance(user_id, str) and _is_user_id(user_id) else ""

    def expires_at(self) -> float:
        expires_at = self._payload().get("e")
        return expires_at if isinstance(expires_at, float) and math.isfinite(expires_at) else 0

    def _payload(self) -> dict[str, Any]:
        return _parse_object(_decode(self.token.partition(".")[0]))


def _is_user_id(text: str) -> bool:
    try:
        return len(text.encode()) <= _MAX_USER_ID_BYTES
    except UnicodeEncodeError:
        return False


def _read_challenge(client_data_json: object) -> str:
    text = client_data_json if isinstance(client_data_json, str) else ""
    if len(text) > MAX_INPUT_BYTES:
        raise BadInputError(f"client_data_json is over the limit of {MAX_INPUT_BYTES} bytes")
    data = _decode(text)
    if data.count(b"{") + data.count(b"[") <= _MAX_BRACKETS:
        challenge = _parse_object(data).get("challenge")
        if isinstance(challenge, str):
            return challenge.rstrip("=")
    raise BadInputError("client_data_json must be the base64url of a JSON object with a challenge")


def _decode(text: str) -> bytes:
    """Empty unless the text is base64url or standard base64, with or without padding."""
    # Android's Base64.DEFAULT breaks its lines.
    padded = text.encode("ascii", errors="replace").translate(None, b"\r\n")
    digits = padded.removesuffix(b"=").removesuffix(b"=")
    mixed_or_foreign = digits.translate(None, _BASE64URL) and digits.translate(None, _BASE64)
    if mixed_or_foreign or len(digits) % 4 == 1:
        return b""
    return binascii.a2b_base64(digits.translate(_FROM_BASE64URL) + b"==")


def _parse_object(data: bytes) -> dict[str, Any]:
    """Empty if the data is not a JSON object in UTF-8."""
    try:
        value = _parse_json(data.decode())
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON")


_parse_json = json.JSONDecoder(parse_int=float, parse_constant=_refuse_constant).decode

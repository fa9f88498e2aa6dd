"""Keeps each token in a cookie, so that only the browser that began a ceremony can finish it.

A ceremony is one WebAuthn registration or login. The helpers keep no state: make one and share it.
"""

import base64
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from enum import Enum
from typing import TYPE_CHECKING

from passkey_signer_client._cookie_format import BadInputError, Claim, CookieJar, NoTokenError
from passkey_signer_client._frameworks import CookieHeader, Response, cookie_lines, set_cookies
from passkey_signer_client._wire import invalid
from passkey_signer_client.errors import RejectedError
from passkey_signer_client.results import IssuedChallenge

if TYPE_CHECKING:
    from passkey_signer_client.aio import AsyncSignerClient
    from passkey_signer_client.blocking import SignerClient

__all__ = ["AsyncChallengeCookies", "BegunCeremony", "ChallengeCookies", "FinishedCeremony"]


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
        return _base64url(self.challenge_bytes)

    def set_cookies_on(self, response: Response) -> None:
        """Add the new cookie and the deletions of old cookies, and keep the app's own cookies.

        Takes a response of Django, Flask, Starlette, FastAPI, aiohttp or Sanic. In Tornado, pass
        the handler.
        """
        set_cookies(response, self.set_cookies)


@dataclass(frozen=True, slots=True)
class FinishedCeremony:
    user_id: str
    """The `user_id` that `begin` was given. The passkey is not verified yet."""
    challenge_bytes: bytes = field(repr=False)
    """The challenge that the WebAuthn library must expect."""

    @property
    def challenge(self) -> str:
        """The same challenge in base64url."""
        return _base64url(self.challenge_bytes)


class _Default(Enum):
    """None cannot be the default `user_id`, because a session with no user also gives None."""

    ANY_USER = "any user"


class ChallengeCookies:
    """Pass `secure=False` only for development over plain HTTP: a subdomain can then set cookies.

    `cookie_header` is the framework's `request.headers`. It may also be the text of the Cookie
    header, a list of such texts, or None if the request has no Cookie header.
    """

    def __init__(self, signer: "SignerClient", *, secure: bool = True) -> None:
        self._signer = signer
        self._secure = secure

    def begin(
        self,
        cookie_header: CookieHeader,
        user_id: str = "",
        *,
        purpose: str = "",
        ttl: timedelta | float | None = None,
        timeout: float | None = None,
    ) -> BegunCeremony:
        """Issue a challenge and its cookie. The other arguments are those of `issue_challenge`."""
        jar = _jar(cookie_header, secure=self._secure)
        issued = self._signer.issue_challenge(user_id, purpose=purpose, ttl=ttl, timeout=timeout)
        return _begun(jar, issued)

    def finish(
        self,
        cookie_header: CookieHeader,
        client_data_json: str,
        *,
        purpose: str = "",
        user_id: str | _Default = _Default.ANY_USER,
        timeout: float | None = None,
    ) -> FinishedCeremony:
        """Use up the token of the challenge in `client_data_json`, which is in base64url or base64.

        If the ceremony is for the signed-in user, pass that user as `user_id`. Another user's token
        is then rejected with USER_MISMATCH, and is not used up. None and "" are invalid arguments.

        Raises the errors of `verify_challenge`. A missing cookie is a `RejectedError` with the
        reason NO_TOKEN, and an unreadable `client_data_json` is an `InvalidArgumentError`.
        """
        claim = _claim(cookie_header, client_data_json, user_id, secure=self._secure)
        verified = self._signer.verify_challenge(
            user_id=claim.user_id,
            challenge=claim.challenge,
            token=claim.token,
            purpose=purpose,
            timeout=timeout,
        )
        return FinishedCeremony(claim.user_id, verified.challenge_bytes)


class AsyncChallengeCookies:
    """`ChallengeCookies` for asyncio."""

    def __init__(self, signer: "AsyncSignerClient", *, secure: bool = True) -> None:
        self._signer = signer
        self._secure = secure

    async def begin(
        self,
        cookie_header: CookieHeader,
        user_id: str = "",
        *,
        purpose: str = "",
        ttl: timedelta | float | None = None,
        timeout: float | None = None,
    ) -> BegunCeremony:
        """See `ChallengeCookies.begin`."""
        jar = _jar(cookie_header, secure=self._secure)
        issued = await self._signer.issue_challenge(
            user_id, purpose=purpose, ttl=ttl, timeout=timeout
        )
        return _begun(jar, issued)

    async def finish(
        self,
        cookie_header: CookieHeader,
        client_data_json: str,
        *,
        purpose: str = "",
        user_id: str | _Default = _Default.ANY_USER,
        timeout: float | None = None,
    ) -> FinishedCeremony:
        """See `ChallengeCookies.finish`."""
        claim = _claim(cookie_header, client_data_json, user_id, secure=self._secure)
        verified = await self._signer.verify_challenge(
            user_id=claim.user_id,
            challenge=claim.challenge,
            token=claim.token,
            purpose=purpose,
            timeout=timeout,
        )
        return FinishedCeremony(claim.user_id, verified.challenge_bytes)


def _jar(cookie_header: CookieHeader, *, secure: bool) -> CookieJar:
    with _as_client_errors():
        return CookieJar(cookie_lines(cookie_header), secure=secure)


def _begun(jar: CookieJar, issued: IssuedChallenge) -> BegunCeremony:
    life_ms = int((issued.expire_time.timestamp() - time.time()) * 1000)
    with _as_client_errors():
        new = jar.add(challenge=issued.challenge, token=issued.token, life_ms=life_ms)
    return BegunCeremony(issued.challenge_bytes, new.timeout_ms, new.set_cookies)


def _claim(
    cookie_header: CookieHeader, client_data_json: str, user_id: object, *, secure: bool
) -> Claim:
    """What the sidecar must verify. The sidecar compares an expected user with the token's."""
    jar = _jar(cookie_header, secure=secure)
    with _as_client_errors():
        if user_id is _Default.ANY_USER:
            return jar.find(client_data_json)
        if not isinstance(user_id, str) or not user_id:
            raise invalid("user_id must be a str that is not empty; check that a user is signed in")
        return replace(jar.find(client_data_json), user_id=user_id)


@contextmanager
def _as_client_errors() -> Iterator[None]:
    try:
        yield
    except BadInputError as error:
        raise invalid(str(error)) from None
    except NoTokenError as error:
        raise RejectedError(f"NO_TOKEN: {error}", "NO_TOKEN") from None


def _base64url(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")

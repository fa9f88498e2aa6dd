"""Keeps each token in a cookie, so that only the browser that began a ceremony can finish it.

A ceremony is one WebAuthn registration or login. The helpers keep no state: make one and share it.
"""

import time
from dataclasses import dataclass, field, replace
from datetime import timedelta
from enum import Enum
from typing import TYPE_CHECKING

from passkey_signer_client._cookie_format import BegunCeremony, Claim, CookieJar, base64url
from passkey_signer_client._frameworks import CookieHeader, cookie_lines
from passkey_signer_client._wire import invalid

if TYPE_CHECKING:
    from passkey_signer_client.aio import AsyncSignerClient
    from passkey_signer_client.blocking import SignerClient

__all__ = ["AsyncChallengeCookies", "BegunCeremony", "ChallengeCookies", "FinishedCeremony"]


@dataclass(frozen=True, slots=True)
class FinishedCeremony:
    user_id: str
    """The `user_id` that `begin` was given. The passkey is not verified yet."""
    challenge_bytes: bytes = field(repr=False)
    """The challenge that the WebAuthn library must expect."""

    @property
    def challenge(self) -> str:
        """The same challenge in base64url."""
        return base64url(self.challenge_bytes)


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
        jar = CookieJar(cookie_lines(cookie_header), secure=self._secure)
        issued = self._signer.issue_challenge(user_id, purpose=purpose, ttl=ttl, timeout=timeout)
        return jar.add(issued, time.time())

    def finish(
        self,
        cookie_header: CookieHeader,
        client_data_json: str,
        *,
        purpose: str = "",
        user_id: str | _Default = _Default.ANY_USER,
        timeout: float | None = None,
    ) -> FinishedCeremony:
        """Use up the token of the challenge in `client_data_json`, which is in base64url.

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
        jar = CookieJar(cookie_lines(cookie_header), secure=self._secure)
        issued = await self._signer.issue_challenge(
            user_id, purpose=purpose, ttl=ttl, timeout=timeout
        )
        return jar.add(issued, time.time())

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


def _claim(
    cookie_header: CookieHeader, client_data_json: str, user_id: object, *, secure: bool
) -> Claim:
    """What the sidecar must verify. The sidecar compares an expected user with the token's."""
    jar = CookieJar(cookie_lines(cookie_header), secure=secure)
    if user_id is _Default.ANY_USER:
        return jar.find(client_data_json)
    if not isinstance(user_id, str) or not user_id:
        raise invalid("user_id must be a str that is not empty; check that a user is signed in")
    return replace(jar.find(client_data_json), user_id=user_id)

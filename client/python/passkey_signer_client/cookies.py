"""Keeps each token in a cookie, so that only the browser that began a ceremony can finish it.

A ceremony is one WebAuthn registration or login. The helpers work on header text, so they fit any
web framework. They keep no state: make one and share it.
"""

import time
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TYPE_CHECKING

from passkey_signer_client._cookie_format import BegunCeremony, CookieHeader, CookieJar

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


class ChallengeCookies:
    """Pass `secure=False` only for development over plain HTTP: a subdomain can then set cookies.

    `cookie_header` is the request's Cookie header, a list of them, or None if it has none.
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
        jar = CookieJar(cookie_header, secure=self._secure)
        issued = self._signer.issue_challenge(user_id, purpose=purpose, ttl=ttl, timeout=timeout)
        return jar.add(issued, time.time())

    def finish(
        self,
        cookie_header: CookieHeader,
        client_data_json: str,
        *,
        purpose: str = "",
        timeout: float | None = None,
    ) -> FinishedCeremony:
        """Use up the token of the challenge in `client_data_json`, which is in base64url.

        Raises the errors of `verify_challenge`. A missing cookie is a `RejectedError` with the
        reason NO_TOKEN, and an unreadable `client_data_json` is an `InvalidArgumentError`.
        """
        claim = CookieJar(cookie_header, secure=self._secure).find(client_data_json)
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
        jar = CookieJar(cookie_header, secure=self._secure)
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
        timeout: float | None = None,
    ) -> FinishedCeremony:
        """See `ChallengeCookies.finish`."""
        claim = CookieJar(cookie_header, secure=self._secure).find(client_data_json)
        verified = await self._signer.verify_challenge(
            user_id=claim.user_id,
            challenge=claim.challenge,
            token=claim.token,
            purpose=purpose,
            timeout=timeout,
        )
        return FinishedCeremony(claim.user_id, verified.challenge_bytes)

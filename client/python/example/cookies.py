"""The cookies of one request. A token travels in one, so only the browser that began can finish."""

import re

from example.accounts import HttpError

_TOKEN, _SESSION = "passkey-token-", "passkey-session"
_MAX_TOKENS = 8


class Cookies:
    def __init__(self, header: str, *, https: bool) -> None:
        # The prefix keeps a sibling subdomain from planting a cookie. It needs HTTPS.
        self._prefix, self._secure = ("__Host-", "; Secure") if https else ("", "")
        # Not SimpleCookie, which gives up at another app's odd cookie.
        ours = rf"(?:^|; ){self._prefix}(passkey-[\w-]+)=([\w.-]+)"
        self._received: dict[str, str] = dict(re.findall(ours, header, re.ASCII))
        self.to_set: list[str] = []

    def keep_token(self, challenge: str, handle: str, token: str, timeout_ms: int) -> None:
        """One cookie for each challenge, so that two tabs both work."""
        held = [name for name in self._received if name.startswith(_TOKEN)]
        for name in held[: 1 - _MAX_TOKENS]:  # Browsers send the oldest first.
            self._set(name, "", 0)
        # It outlives the token by a minute, so that a late answer is told EXPIRED.
        self._set(_TOKEN + challenge, f"{handle}.{token}", timeout_ms // 1000 + 60)

    def token(self, challenge: str) -> tuple[str, str]:
        """The handle and the token. Trust neither until the sidecar has verified them."""
        value = self._received.get(_TOKEN + challenge)
        if not value:
            raise HttpError(401, "NO_TOKEN")
        handle, _, token = value.partition(".")
        return handle, token

    def keep_session(self, session: str, seconds: int) -> None:
        self._set(_SESSION, session, seconds)

    def session(self) -> str:
        return self._received.get(_SESSION, "")

    def _set(self, name: str, value: str, seconds: int) -> None:
        attributes = f"Max-Age={seconds}; Path=/; HttpOnly; SameSite=Strict{self._secure}"
        self.to_set.append(f"{self._prefix}{name}={value}; {attributes}")

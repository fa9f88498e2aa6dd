"""Reads Cookie headers from any web framework's headers, and sets cookies on its responses."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from passkey_signer_client._wire import invalid

_OUR_COOKIE_NAME = re.compile(r"(__Host-)?passkey-[\w-]{43}", re.ASCII)


class Headers(Protocol):
    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Response(Protocol):
    @property
    def set_cookie(self) -> Callable[..., object]: ...


CookieHeader = Headers | str | bytes | Sequence[str | bytes] | None
"""A request's headers. Or its Cookie header, a list of its Cookie headers, or None."""


def cookie_lines(source: object) -> list[bytes]:
    """The value of each Cookie header. HTTP/2 can send several, and `get` would read only one."""
    # The requests of Starlette and aiohttp are mappings too, with no header among their items.
    is_request = hasattr(getattr(source, "headers", None), "items")
    if is_request or not hasattr(source, "items"):
        return [_on_the_wire(text) for text in _texts(source)]
    lines: list[bytes] = []
    for key, value in source.items():
        name, values = "".join(_texts(key)), _texts(value)
        if _OUR_COOKIE_NAME.fullmatch(name):
            raise invalid(
                "cookie_header holds a framework's parsed cookies, and a loose parser lets a "
                "subdomain imitate a __Host- cookie; pass request.headers"
            )
        if name.lower() == "cookie":
            lines += map(_on_the_wire, values)
    return lines


def set_cookies(response: Response, lines: Iterable[str]) -> None:
    """Hand our Set-Cookie lines to `set_cookie`, since Django holds one value for each header."""
    if not callable(getattr(response, "set_cookie", None)):
        raise invalid(_unknown_response(response))
    for line in lines:
        (name, _, value), *rest = (part.partition("=") for part in line.split("; "))
        attributes = {key: text for key, _, text in rest}
        try:
            response.set_cookie(
                name,
                value,
                max_age=int(attributes["Max-Age"]) if "Max-Age" in attributes else None,
                expires=attributes.get("Expires"),
                path=attributes.get("Path"),
                secure="Secure" in attributes,
                httponly="HttpOnly" in attributes,
                samesite=attributes.get("SameSite"),
            )
        except TypeError as error:
            raise invalid(_unknown_response(response)) from error


def _texts(value: object) -> list[str]:
    if value is None:
        return []
    texts: Sequence[Any] = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(text, str | bytes) for text in texts):
        raise invalid(
            "cookie_header must be request.headers, the Cookie header's text, "
            "a list of such texts, or None"
        )
    return [text.decode("latin-1") if isinstance(text, bytes) else text for text in texts]


def _on_the_wire(text: str) -> bytes:
    """WSGI and ASGI servers decode a header as Latin-1. Other text was decoded as UTF-8."""
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:
        return text.encode(errors="replace")


def _unknown_response(response: object) -> str:
    return (
        "set_cookies_on takes a response with a set_cookie method like Django's, Flask's, "
        f"Starlette's or aiohttp's, and got {type(response).__name__}; "
        "elsewhere, add a Set-Cookie header for each of set_cookies"
    )

"""Reads Cookie headers from any web framework's headers, and sets cookies on its responses."""

import re
from collections.abc import Callable, Iterable, Sequence
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any, Protocol

from passkey_signer_client._wire import invalid

_OUR_COOKIE_NAME = re.compile(r"(__Host-)?passkey-[\w-]{43}", re.ASCII)


class Headers(Protocol):
    def items(self) -> Iterable[tuple[Any, Any]]: ...


class SetsCookies(Protocol):
    @property
    def set_cookie(self) -> Callable[..., object]: ...


class AddsCookies(Protocol):
    @property
    def add_cookie(self) -> Callable[..., object]: ...


Response = SetsCookies | AddsCookies

CookieHeader = Headers | str | bytes | Sequence[str | bytes] | None
"""A request's headers. Or its Cookie header, a list of its Cookie headers, or None."""


def cookie_lines(source: object) -> list[bytes]:
    """The value of each Cookie header. HTTP/2 can send several, and `get` would read only one."""
    # The requests of Starlette and aiohttp are mappings too, with no header among their items.
    is_request = hasattr(getattr(source, "headers", None), "items")
    if is_request or not hasattr(source, "items"):
        return [_on_the_wire(text) for text in _texts(source)]
    # Tornado's `items` would join the headers with commas.
    if callable(get_list := getattr(source, "get_list", None)):
        return cookie_lines(get_list("Cookie"))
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
    """Hand our Set-Cookie lines to the response's own method for cookies.

    Plain headers would not do. Django holds one value for each header, and Sanic's `delete_cookie`
    fails on a Set-Cookie header that Sanic did not make.
    """
    # aiohttp and Tornado would take a cookie that they can no longer send.
    if any(getattr(response, sent, None) is True for sent in ("prepared", "_headers_written")):
        raise invalid("the headers are already sent; call set_cookies_on before writing the body")
    try:
        set_cookie = getattr(response, "set_cookie", None) or getattr(response, "add_cookie", None)
        if not callable(set_cookie):
            raise invalid(_unknown_response(response))
        for line in lines:
            _set_cookie(set_cookie, line)
    except TypeError as error:
        raise invalid(_unknown_response(response)) from error


def _set_cookie(set_cookie: Callable[..., object], line: str) -> None:
    (name, _, value), *rest = (part.partition("=") for part in line.split("; "))
    attributes = {key: text for key, _, text in rest}
    set_with = partial(
        set_cookie,
        name,
        value,
        max_age=int(attributes["Max-Age"]) if "Max-Age" in attributes else None,
        path=attributes.get("Path"),
        secure="Secure" in attributes,
        httponly="HttpOnly" in attributes,
        samesite=attributes.get("SameSite"),
    )
    expires = attributes.get("Expires")
    try:
        set_with(expires=expires)
    except TypeError:
        if expires is None:
            raise
        # Django and aiohttp need the date as text, and Tornado and Sanic as a datetime.
        set_with(expires=parsedate_to_datetime(expires))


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
        "set_cookies_on takes a response of Django, Flask, Starlette, aiohttp or Sanic, or a "
        f"Tornado handler, and got {type(response).__name__}; elsewhere, add a Set-Cookie header "
        "for each of set_cookies. docs/cookie-helpers.md has the line to write in each framework"
    )

"""Python's cookie helper on the real headers and responses of web frameworks.

`make test` collects this file and does not install the frameworks, so functions import them.
"""

import asyncio
import json

import pytest

from passkey_signer_client import (
    AsyncChallengeCookies,
    AsyncSignerClient,
    ChallengeCookies,
    InvalidArgumentError,
)
from tests.support.vectors import base64url

pytestmark = pytest.mark.slow

LOGINS = 30  # Deletions begin by the 18th.


class Django:
    def __init__(self, pairs):
        from django.http import HttpRequest, HttpResponse, parse_cookie

        # Django's settings are global to the process, so these objects are built without them.
        self.request = HttpRequest.__new__(HttpRequest)
        self.request.META = wsgi_environ(pairs)
        self.parsed_cookies = parse_cookie("; ".join(pairs))
        self.response = HttpResponse(content_type="text/plain", charset="utf-8")

    def sent(self):
        return [cookie.OutputString() for cookie in self.response.cookies.values()]


class Flask:
    def __init__(self, pairs):
        import flask

        self.request, self.response = flask.Request(wsgi_environ(pairs)), flask.Response()
        self.parsed_cookies = self.request.cookies

    def sent(self):
        return self.response.headers.getlist("Set-Cookie")


class Starlette:
    """Each cookie comes in a separate header, as on HTTP/2."""

    def __init__(self, pairs):
        from starlette.requests import Request
        from starlette.responses import Response

        headers = [(b"cookie", pair.encode()) for pair in pairs]
        self.request, self.response = Request({"type": "http", "headers": headers}), Response()
        self.parsed_cookies = self.request.cookies

    def sent(self):
        return self.response.headers.getlist("Set-Cookie")


class Aiohttp:
    """Each cookie comes in a separate header."""

    def __init__(self, pairs):
        from aiohttp import test_utils, web

        headers = [("Cookie", pair) for pair in pairs]
        self.request = test_utils.make_mocked_request("POST", "/", headers)
        self.response = web.Response()
        self.parsed_cookies = self.request.cookies

    def sent(self):
        return [cookie.OutputString() for cookie in self.response.cookies.values()]


every_framework = pytest.mark.parametrize("exchange", [Django, Flask, Starlette, Aiohttp])


def wsgi_environ(pairs):
    from werkzeug.test import create_environ

    return create_environ(headers={"Cookie": "; ".join(pairs)} if pairs else {})


def store(jar, lines):
    """Do what a browser does with Set-Cookie headers. `jar` maps names to name=value."""
    for line in lines:
        pair, *attributes = line.split("; ")
        name = pair.partition("=")[0]
        jar[name] = pair
        if "Max-Age=0" in attributes:
            del jar[name]


def attributes_of(line):
    return set(line.lower().split("; ")[1:])


def client_data(begun):
    return base64url(json.dumps({"challenge": begun.challenge}).encode())


@pytest.fixture(scope="module")
def cookies(shared_sidecar):
    return ChallengeCookies(shared_sidecar.client)


@every_framework
def test_many_logins_leave_a_small_header_and_the_apps_cookies(cookies, exchange):
    jar = {"analytics": "analytics=" + "x" * 4500}
    for number in range(LOGINS):
        first = exchange(jar.values())
        begun = cookies.begin(first.request.headers, "alice")
        first.response.set_cookie("before", str(number))
        begun.set_cookies_on(first.response)
        first.response.set_cookie("after", str(number))
        store(jar, first.sent())

        assert (jar["before"], jar["after"]) == (f"before={number}", f"after={number}")
        assert len("; ".join(jar.values())) < 7200
        headers = exchange(jar.values()).request.headers
        done = cookies.finish(headers, client_data(begun), user_id="alice")
        assert (done.user_id, done.challenge) == ("alice", begun.challenge)


@every_framework
@pytest.mark.parametrize("secure", [True, False])
def test_every_attribute_arrives_and_none_is_added(shared_sidecar, exchange, secure):
    cookies = ChallengeCookies(shared_sidecar.client, secure=secure)
    old = cookies.begin(None).set_cookies[-1].partition(";")[0]
    current = exchange([old, "big=" + "x" * 7000])
    begun = cookies.begin(current.request.headers)
    begun.set_cookies_on(current.response)

    deletion, new = map(attributes_of, current.sent())
    # Django and Flask repeat Max-Age as a date.
    new = {attribute for attribute in new if not attribute.startswith("expires=")}
    assert [deletion, new] == [attributes_of(line) for line in begun.set_cookies]


@every_framework
def test_parsed_cookies_and_whole_requests_are_refused(cookies, exchange):
    begun = cookies.begin(None)
    current = exchange([begun.set_cookies[-1].partition(";")[0]])
    for wrong, cause in [
        (current.parsed_cookies, "parsed cookies.*__Host-"),
        (current.request, "must be request.headers"),
    ]:
        with pytest.raises(InvalidArgumentError, match=cause):
            cookies.begin(wrong)
        with pytest.raises(InvalidArgumentError, match=cause):
            cookies.finish(wrong, client_data(begun))
    assert cookies.finish(current.request.headers, client_data(begun)).user_id == ""


@every_framework
def test_cookies_are_set_only_on_a_response(cookies, exchange):
    begun, current = cookies.begin(None), exchange([])
    for wrong in (current.request, current.request.headers, current.response.headers):
        with pytest.raises(InvalidArgumentError, match="set_cookies_on takes a response"):
            begun.set_cookies_on(wrong)


def test_a_wsgi_environ_is_refused(cookies):
    with pytest.raises(InvalidArgumentError, match=r"must be request\.headers"):
        cookies.begin(Django(["a=b"]).request.META)


def test_a_response_that_aiohttp_began_to_send_is_refused(cookies):
    current = Aiohttp([])
    asyncio.run(current.response.prepare(current.request))
    with pytest.raises(InvalidArgumentError, match="already sent"):
        cookies.begin(None).set_cookies_on(current.response)


def test_asyncio_logs_in_on_a_running_aiohttp_server(shared_sidecar):
    from aiohttp import DummyCookieJar, test_utils, web

    async def log_in(cookies):
        async def begin(request):
            begun = await cookies.begin(request.headers, "alice")
            response = web.Response(text=client_data(begun))
            begun.set_cookies_on(response)
            return response

        async def finish(request):
            done = await cookies.finish(request.headers, await request.text(), user_id="alice")
            return web.Response(text=done.user_id)

        app, jar = web.Application(), {}
        app.add_routes([web.post("/begin", begin), web.post("/finish", finish)])
        server = test_utils.TestServer(app)
        async with test_utils.TestClient(server, cookie_jar=DummyCookieJar()) as browser:

            def post(path, body=None):
                return browser.post(path, data=body, headers={"Cookie": "; ".join(jar.values())})

            for _ in range(LOGINS):
                begun = await post("/begin")
                store(jar, begun.headers.getall("Set-Cookie"))
                assert await (await post("/finish", await begun.text())).text() == "alice"
        assert len("; ".join(jar.values())) <= 4096

    async def main():
        async with AsyncSignerClient(shared_sidecar.socket) as signer:
            await log_in(AsyncChallengeCookies(signer))

    asyncio.run(main())

"""The Python lines of docs/cookie-helpers.md, in real apps. Node's tests run the other lines.

`make test` collects this file and does not install the frameworks, so functions import them.
"""

import asyncio
import json
import re
import socket
from contextlib import asynccontextmanager

import pytest

from passkey_signer_client import ChallengeCookies, InvalidArgumentError
from tests.support.programs import ROOT
from tests.support.vectors import base64url

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs/cookie-helpers.md").read_text("utf-8")
ROWS = re.findall(r"^\| (\w+) \| `(.+)` \| `(.+\.set_cookies.+)` \|$", PAGE, re.MULTILINE)
EXPIRED = "expires=thu, 01 jan 1970 00:00:00 gmt"


# Each app calls `view` with the page's variables, between two cookies of its own. It gives a
# function that sends Cookie headers, and returns the Set-Cookie headers of the response.


@asynccontextmanager
async def tornado_app(view):
    from tornado import httpserver, netutil, web

    class Handler(web.RequestHandler):
        def get(self):
            self.set_cookie("before", "1")
            view(self=self)
            self.clear_cookie("after")

    [listener] = netutil.bind_sockets(0, "127.0.0.1")
    server = httpserver.HTTPServer(web.Application([("/", Handler)]))
    server.add_socket(listener)
    try:
        yield lambda headers: get(listener, headers)
    finally:
        server.stop()
        await server.close_all_connections()


@asynccontextmanager
async def sanic_app(view):
    import sanic

    app = sanic.Sanic("page", configure_logging=False)
    app.config.TOUCHUP = app.config.MOTD = False  # Touch-up rewrites Sanic once for each process.

    @app.get("/")
    async def handler(request):
        response = sanic.text("")
        response.add_cookie("before", "1")
        view(request=request, response=response)
        response.delete_cookie("after")
        return response

    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = await app.create_server(sock=listener, access_log=False)
        try:
            await server.startup()
            await server.start_serving()
            yield lambda headers: get(listener, headers)
        finally:
            await server.close()
            sanic.Sanic.unregister_app(app)


@asynccontextmanager
async def falcon_app(view):
    import falcon.testing

    class Resource:
        def on_get(self, req, resp):
            resp.set_cookie("before", "1")
            view(req=req, resp=resp)
            resp.unset_cookie("after")

    app = falcon.App()
    app.add_route("/", Resource())

    async def send(headers):
        environ = falcon.testing.create_environ(
            headers={"Cookie": b"; ".join(headers).decode("latin-1")}
        )
        started = falcon.testing.StartResponseMock()
        app(environ, started)
        assert started.status == "200 OK"
        return [value for name, value in started.headers if name == "set-cookie"]

    yield send


APPS = {"Tornado": tornado_app, "Sanic": sanic_app, "Falcon": falcon_app}


async def get(listener, headers):
    reader, writer = await asyncio.open_connection(*listener.getsockname())
    lines = [b"GET / HTTP/1.1", b"Host: localhost", b"Connection: close"]
    writer.write(b"\r\n".join([*lines, *(b"Cookie: " + each for each in headers), b"", b""]))
    response = (await reader.read()).decode()
    writer.close()
    await writer.wait_closed()
    assert response.startswith("HTTP/1.1 200 ")
    return re.findall(r"^set-cookie: (.*)\r$", response, re.IGNORECASE | re.MULTILINE)


def attributes_of(line):
    """Tornado leaves out Max-Age=0, so the date deletes the cookie. Sanic's date has hyphens."""
    return set(line.lower().replace("-jan-", " jan ").split("; ")[1:]) - {"max-age=0"}


def test_the_page_has_a_row_for_each_framework():
    assert [row[0] for row in ROWS] == list(APPS)


@pytest.mark.parametrize("secure", [True, False])
@pytest.mark.parametrize(("framework", "reading", "writing"), ROWS, ids=[row[0] for row in ROWS])
def test_many_logins_get_every_cookie_whole(shared_sidecar, framework, reading, writing, secure):
    cookies, ceremonies = ChallengeCookies(shared_sidecar.client, secure=secure), []

    def view(**scope):
        if ceremonies:
            client_data = json.dumps({"challenge": ceremonies[-1].challenge}).encode()
            cookies.finish(eval(reading, scope), base64url(client_data), user_id="alice")
        ceremonies.append(cookies.begin(eval(reading, scope), "alice"))
        exec(writing, scope | {"begun": ceremonies[-1]})

    async def browse():
        jar = {"latin1": b"latin1=" + b"\xe9" * 4068}
        async with APPS[framework](view) as send:
            for _ in range(25):
                sent = {line.partition("=")[0]: line for line in await send(jar.values())}
                assert sent.pop("before")
                assert sent.pop("after")
                expected = {line.partition("=")[0]: line for line in ceremonies[-1].set_cookies}
                assert sent.keys() == expected.keys()
                for name, line in sent.items():
                    assert attributes_of(line) == attributes_of(expected[name])
                    jar[name] = line.partition(";")[0].encode()
                    if EXPIRED in attributes_of(line):
                        del jar[name]
        return b"; ".join(jar.values())

    assert 6900 < len(asyncio.run(browse())) <= 7168


@pytest.mark.parametrize(
    ("framework", "wrong"),
    [
        ("Tornado", "self.request"),
        ("Sanic", "request"),
        ("Sanic", "response.headers"),
        ("Falcon", "resp"),
    ],
)
def test_another_object_is_refused_at_the_first_call(shared_sidecar, framework, wrong):
    def view(**scope):
        begun = ChallengeCookies(shared_sidecar.client).begin(None)
        with pytest.raises(InvalidArgumentError, match=r"docs/cookie-helpers\.md"):
            begun.set_cookies_on(eval(wrong, scope))

    assert len(visit(APPS[framework], view)) == 2


def test_a_tornado_handler_that_has_flushed_is_refused(shared_sidecar):
    errors = []

    def view(self):
        self.flush()
        try:
            ChallengeCookies(shared_sidecar.client).begin(None).set_cookies_on(self)
        except InvalidArgumentError as error:
            errors.append(str(error))

    visit(tornado_app, view)
    assert "already sent" in "".join(errors)


def visit(app, view):
    async def main():
        async with app(view) as send:
            return await send([])

    return asyncio.run(main())

"""`routes`, against a server that gives whatever answer the path asks for."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

import pytest

from tests.browser.app_page import STAND_INS
from tests.support.programs import ROOT, eventually

_LIBRARY = (ROOT / "client/browser/passkey-signer-browser.js").read_text("utf-8")
_SETUP = """
stopClock();
window.routes = (await import("/library.js")).routes;
window.outcome = (call) => call.catch(({ name, reason, message }) => [name, reason, message]);
"""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path == "/library.js":
            self.answer(200, _LIBRARY, "text/javascript")
        else:
            self.answer(200, "<!doctype html>", "text/html")

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append((self.path, self.headers, body))
        match self.path.split("/")[1:]:
            case ["silent", _]:
                self.wait_for_the_browser_to_close()
            case ["unfinished", _]:
                self.answer(200, "{", missing=1)
                self.wait_for_the_browser_to_close()
            case [status, text, _]:
                self.answer(int(status), unquote(text))
            case _:
                self.answer(200, '{"user": "alice"}')

    def answer(self, status, text, kind="application/json", missing=0):
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(text.encode()) + missing))
        self.send_header("Location", "/sign-in")
        self.send_header("Set-Cookie", "session=1; Path=/")
        self.end_headers()
        self.wfile.write(text.encode())

    def wait_for_the_browser_to_close(self):
        self.rfile.read()
        self.server.closed.append(self.path)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def running(shared_browser):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            shared_browser.get(f"http://localhost:{server.server_port}")
            shared_browser.execute_script(STAND_INS + _SETUP)
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def server(running):
    running.requests, running.closed = [], []
    return running


@pytest.fixture
def call(shared_browser, server):
    return lambda script: shared_browser.execute_script(f"return outcome((async () => {script})())")


@pytest.mark.parametrize("path", ["'/login'", "'/login/'", "new URL('/login', location)"])
def test_both_routes_get_json(call, server, path):
    assert call(f"routes({path}).begin()") == {"user": "alice"}
    assert call(f"routes({path}).finish({{ id: 'a' }})") == {"user": "alice"}
    assert [(path, headers["Content-Type"], body) for path, headers, body in server.requests] == [
        ("/login/begin", "application/json", {}),
        ("/login/finish", "application/json", {"credential": {"id": "a"}}),
    ]
    assert "Cookie" in server.requests[0][1]


@pytest.mark.parametrize(
    "headers",
    [
        "{ 'X-Token': 'a', 'content-type': 'text/plain' }",
        "new Headers({ 'X-Token': 'a' })",
        "[['X-Token', 'a']]",
    ],
)
def test_options_add_fields_headers_and_settings(call, server, headers):
    body = "{ user: 'zoë', credential: 0 }"
    call(f"routes('/', {{ headers: {headers}, credentials: 'omit', body: {body} }}).finish('real')")
    [(_, sent, body)] = server.requests
    assert body == {"user": "zoë", "credential": "real"}
    assert [sent[name] for name in ("X-Token", "Content-Type", "Cookie")] == [
        "a",
        "application/json",
        None,
    ]


@pytest.mark.parametrize("kind", ["", "async"])
def test_a_function_gives_new_options_for_each_request(call, server, kind):
    call(
        f"""{{
          let count = 0;
          const login = routes("/login", {kind} () => ({{ headers: {{ "X-Token": ++count }} }}));
          await login.begin();
          await login.finish({{}});
        }}"""
    )
    assert [headers["X-Token"] for _, headers, _ in server.requests] == ["1", "2"]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("{ user: 'alice' }", "user"),
        ("{ method: 'GET' }", "method"),
        ("{ body: JSON.stringify({ user: 'alice' }) }", "body"),
        ("{ body: new FormData() }", "body"),
        ("{ body: new URLSearchParams('user=alice') }", "body"),
    ],
)
def test_an_option_that_would_be_lost_is_refused(call, server, options, named):
    message = f"routes() cannot send this {named}. Use {{ body: {{ field }} }}."
    assert call(f"routes('/login', {options}).begin()") == ["TypeError", None, message]
    assert server.requests == []


@pytest.mark.parametrize(
    ("status", "text", "reason"),
    [
        (401, '{"reason": "EXPIRED"}', "EXPIRED"),
        (403, '{"detail": "CSRF"}', "HTTP_403"),
        (400, '{"reason": {"code": 7}}', "HTTP_400"),
        (500, "null", "HTTP_500"),
        (502, "<html>", "HTTP_502"),
        (503, "", "HTTP_503"),
    ],
)
def test_a_refusal_has_a_reason(call, status, text, reason):
    assert call(f"routes('/{status}/{quote(text)}/').finish({{}})") == ["Error", reason, reason]


@pytest.mark.parametrize("path", ["/204//", "/200/null"])
def test_an_empty_success_differs_from_a_stopped_autofill(call, path):
    assert call(f"routes('{path}').finish({{}})") == {}


def test_a_redirect_to_a_page_is_no_success(call, server):
    message = f"http://localhost:{server.server_port}/sign-in gave no JSON."
    assert call("routes('/302/away').finish({})") == ["TypeError", None, message]


@pytest.mark.parametrize("path", ["/silent", "/unfinished"])
def test_a_request_without_an_answer_is_closed_after_20_seconds(call, server, path):
    call(f"void (window.pending = routes('{path}').finish({{}}))")
    eventually(lambda: server.requests)
    assert call("Promise.race([pending, sleep(19_000).then(() => 'open')])") == "open"
    late = call("(sleep(1001), pending)")
    assert late == ["TimeoutError", None, f"{path}/finish gave no answer."]
    eventually(lambda: server.closed)


def test_a_signal_closes_the_request(call, server):
    call("void (window.leave = new AbortController())")
    call("void (window.pending = routes('/silent', { signal: leave.signal }).begin())")
    eventually(lambda: server.requests)
    assert call("(leave.abort(), pending)")[0] == "AbortError"
    eventually(lambda: server.closed)

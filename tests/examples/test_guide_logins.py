"""The guide's login snippets, run as the page has them, with py_webauthn and a real sidecar."""

import importlib
import json
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
import webauthn
from selenium.common import JavascriptException
from webauthn.helpers import options_to_json_dict, structs
from webauthn.helpers.exceptions import InvalidAuthenticationResponse

from passkey_signer_client import RejectedError
from tests.browser.chromium import chromium
from tests.examples import guide
from tests.examples.authenticator import PRESENT, Passkey

RP_ID, ORIGIN = "example.com", "https://example.com"
SECTIONS = {
    "login": "The flow",
    "native": "A native app",
    "cors": "A front end on another origin",
    "state": "State for each ceremony",
}


def module_yours(passkey):
    """What the snippets leave to the reader, for a site whose only user is Alice."""
    key = webauthn.verify_registration_response(
        credential=passkey.create({"user": {"id": "AAAA"}, "challenge": "AAAA"}),
        expected_challenge=bytes(3),
        expected_rp_id=RP_ID,
        expected_origin=ORIGIN,
    ).credential_public_key

    def login_options(challenge, timeout, require_verification=True):
        level = "required" if require_verification else "discouraged"
        options = webauthn.generate_authentication_options(
            rp_id=RP_ID,
            challenge=challenge,
            timeout=timeout,
            user_verification=structs.UserVerificationRequirement(level),
        )
        return options_to_json_dict(options)

    def verify_passkey(credential, challenge, user_id, require_verification=True, origins=ORIGIN):
        assert user_id == ""
        webauthn.verify_authentication_response(
            credential=credential,
            expected_challenge=challenge,
            expected_rp_id=RP_ID,
            expected_origin=origins,
            credential_public_key=key,
            credential_current_sign_count=0,
            require_user_verification=require_verification,
        )
        return "alice"

    return SimpleNamespace(
        login_options=login_options,
        verify_passkey=verify_passkey,
        new_bearer_token="token of {}".format,
    )


@pytest.fixture
def passkey():
    return Passkey(ORIGIN)


@pytest.fixture
def app(shared_sidecar, passkey, tmp_path, monkeypatch):
    """The snippets, as modules."""
    monkeypatch.setenv("PASSKEY_SIGNER_SOCKET", str(shared_sidecar.socket))
    monkeypatch.setitem(sys.modules, "yours", module_yours(passkey))
    for heading in SECTIONS.values():
        guide.save(heading, "python", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield SimpleNamespace(**{name: importlib.import_module(name) for name in SECTIONS})
    for name in SECTIONS:
        del sys.modules[name]


def header(set_cookies):
    return set_cookies[-1].partition(";")[0]


def rejected(reason):
    return pytest.raises(RejectedError, match=f"^{reason}: ")


def test_a_login_works_once_and_only_with_its_cookie(app, passkey):
    options, set_cookies = app.login.begin_login(None)
    answer = passkey.get(options)
    with rejected("NO_TOKEN"):
        app.login.finish_login(None, answer)
    assert app.login.finish_login(header(set_cookies), answer) == "alice"
    with rejected("REPLAYED"):
        app.login.finish_login(header(set_cookies), answer)


class TestANativeApp:
    @pytest.mark.parametrize("origin", ["android:apk-key-hash:YOUR_HASH", ORIGIN])
    def test_signs_in_once(self, app, passkey, origin):
        passkey.origin = origin
        begun = json.loads(json.dumps(app.native.begin_app_login()))
        request = begun["ticket"], passkey.get(begun["options"])
        assert app.native.finish_app_login(*request) == {"bearer_token": "token of alice"}
        with rejected("REPLAYED"):
            app.native.finish_app_login(*request)

    def test_another_app_is_refused(self, app, passkey):
        passkey.origin = "android:apk-key-hash:OTHER"
        begun = app.native.begin_app_login()
        with pytest.raises(InvalidAuthenticationResponse, match="origin"):
            app.native.finish_app_login(begun["ticket"], passkey.get(begun["options"]))

    def test_a_ticket_and_a_browsers_cookie_cannot_be_swapped(self, app, passkey):
        begun, (options, set_cookies) = app.native.begin_app_login(), app.login.begin_login(None)
        with rejected("PURPOSE_MISMATCH"):
            app.login.finish_login(begun["ticket"], passkey.get(begun["options"]))
        with rejected("PURPOSE_MISMATCH"):
            app.native.finish_app_login(header(set_cookies), passkey.get(options))


class TestStateForEachCeremony:
    def test_the_state_decides_whether_the_user_must_be_verified(self, app, passkey):
        def sign_in(require_verification):
            begun, set_cookies = app.state.begin_login(None, require_verification)
            answer = passkey.get(begun["options"])
            return app.state.finish_login(header(set_cookies), answer, begun["state"])

        assert sign_in(True) == "alice"
        passkey.flags = PRESENT
        assert sign_in(False) == "alice"
        with pytest.raises(InvalidAuthenticationResponse, match="verif"):
            sign_in(True)

    def test_a_weaker_ceremonys_state_is_refused(self, app, passkey):
        passkey.flags = PRESENT
        weaker, _ = app.state.begin_login(None, False)
        begun, set_cookies = app.state.begin_login(None, True)
        answer = passkey.get(begun["options"])
        with rejected("PURPOSE_MISMATCH"):
            app.state.finish_login(header(set_cookies), answer, weaker["state"])


@contextmanager
def serving(app):
    """The guide's login behind its CORS headers. Yields the port. Every GET is an empty page."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.reply(200, {})

        def do_OPTIONS(self):
            self.reply(204)

        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            cookie_header = self.headers.get_all("Cookie")
            try:
                if self.path == "/begin":
                    self.reply(200, *app.login.begin_login(cookie_header))
                else:
                    self.reply(200, app.login.finish_login(cookie_header, body))
            except RejectedError as error:
                self.reply(401, error.reason)

        def reply(self, status, answer=None, set_cookies=()):
            self.send_response(status)
            for pair in [*app.cors.CORS_HEADERS.items(), *(("Set-Cookie", c) for c in set_cookies)]:
                self.send_header(*pair)
            self.end_headers()
            self.wfile.write(b"" if answer is None else json.dumps(answer).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def test_a_front_end_on_another_origin_in_chromium(app, passkey):
    """Two ports of localhost are two origins of one site. 127.0.0.1 is another site."""
    [snippet] = guide.blocks(SECTIONS["cors"], "js")
    with serving(app) as api, serving(app) as front, chromium() as browser:
        script = snippet.replace("https://api.example.com", f"http://localhost:{api}")
        script += "return postToApi(...arguments).then((response) => response.json());"

        def sign_in(page, allowed):
            app.cors.CORS_HEADERS["Access-Control-Allow-Origin"] = f"http://{allowed}:{front}"
            browser.get(f"http://{page}:{front}")
            options = browser.execute_script(script, "/begin", {})
            return browser.execute_script(script, "/finish", passkey.get(options))

        assert sign_in("localhost", allowed="localhost") == "alice"
        assert sign_in("127.0.0.1", allowed="127.0.0.1") == "NO_TOKEN"
        with pytest.raises(JavascriptException, match="Failed to fetch"):
            sign_in("localhost", allowed="127.0.0.1")

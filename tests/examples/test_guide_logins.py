"""The guide's login snippets, pasted into one Flask app, with py_webauthn and a real sidecar."""

import sys
import threading
from contextlib import contextmanager

import pytest
import webauthn
from flask import Flask, request
from webauthn.helpers import options_to_json_dict, structs
from webauthn.helpers.exceptions import InvalidAuthenticationResponse
from werkzeug.serving import make_server

from example.app import create_app
from tests.support import guide
from tests.support.authenticator import PRESENT, Passkey
from tests.support.chromium import authenticator, chromium
from tests.support.programs import ROOT, eventually, free_port

CROSS_ORIGIN = "A front end on another origin"
SECTIONS = ["The flow", "Errors", "A native app", CROSS_ORIGIN, "State for each ceremony"]
OWN_PAGE = {"Origin": "https://example.com"}
WELCOME = {"user": "alice"}
NO_AUTOFILL = "<script>PublicKeyCredential.isConditionalMediationAvailable = undefined</script>"
REGISTER = """
const [options] = arguments;
return import("/passkey-signer-browser.js").then(({ register }) =>
  register({ begin: () => options, finish: (credential) => credential }));
"""
REGISTER_AT_THE_EXAMPLE = """
const [api] = arguments;
const { register, routes } = await import("/passkey-signer-browser.js");
return register(routes(`${api}/register`, { credentials: "include", body: { user: "across" } }));
"""
CREATION_OPTIONS = {
    "challenge": "AAAA",
    "rp": {"name": "test"},
    "user": {"id": "AAAA", "name": "alice", "displayName": ""},
    "pubKeyCredParams": [{"type": "public-key", "alg": -7}],
    "authenticatorSelection": {"residentKey": "required"},
}


class Yours:
    """What the snippets leave to the reader, for a site whose only user is Alice."""

    def __init__(self):
        self.strict = True

    def register(self, credential, rp_id, origin):
        self.rp_id, self.origin = rp_id, origin
        self.key = webauthn.verify_registration_response(
            credential=credential,
            expected_challenge=bytes(3),
            expected_rp_id=rp_id,
            expected_origin=origin,
        ).credential_public_key

    def login_options(self, challenge, timeout, require_verification=True):
        level = "required" if require_verification else "discouraged"
        options = webauthn.generate_authentication_options(
            rp_id=self.rp_id,
            challenge=challenge,
            timeout=timeout,
            user_verification=structs.UserVerificationRequirement(level),
        )
        return options_to_json_dict(options)

    def verify_passkey(self, credential, challenge, user_id, require_verification=True, origins=()):
        assert user_id == ""
        webauthn.verify_authentication_response(
            credential=credential,
            expected_challenge=challenge,
            expected_rp_id=self.rp_id,
            expected_origin=origins or self.origin,
            credential_public_key=self.key,
            credential_current_sign_count=0,
            require_user_verification=require_verification,
        )
        return "alice"

    def needs_verification(self):
        return self.strict

    def start_session(self, user):
        return {"user": user}

    def new_bearer_token(self, user):
        return f"token of {user}"


@pytest.fixture
def yours(monkeypatch):
    monkeypatch.setitem(sys.modules, "yours", Yours())
    return sys.modules["yours"]


@pytest.fixture
def load_app(shared_sidecar, yours, tmp_path, monkeypatch):
    def load(front_end="https://www.example.com", socket=shared_sidecar.socket):
        monkeypatch.setenv("PASSKEY_SIGNER_SOCKET", str(socket))
        for heading in SECTIONS:
            guide.save(heading, "python", tmp_path)
        file = tmp_path / "login.py"
        file.write_text(guide.replaced(file.read_text(), "https://www.example.com", front_end))
        module = {"__name__": __name__}
        exec(compile(file.read_text(), file, "exec"), module)
        return module["app"]

    return load


@pytest.fixture
def passkey(yours):
    passkey = Passkey("https://example.com")
    yours.register(passkey.create(CREATION_OPTIONS), "example.com", passkey.origin)
    return passkey


@pytest.fixture
def client(load_app):
    app = load_app()
    app.testing = True  # An error of the WebAuthn library then reaches the test.
    return app.test_client()


def post(client, path, **body):
    """As the site's own page posts, or as a native app does."""
    response = client.post(path, json=body, headers={} if path.startswith("/app/") else OWN_PAGE)
    return response.json if response.status_code == 200 else (response.status_code, response.json)


def rejected(reason):
    return 401, {"reason": reason}


def test_a_login_works_once_and_only_with_its_cookie(client, passkey):
    answer = passkey.get(post(client, "/login/begin"))
    stranger = client.application.test_client()
    assert post(stranger, "/login/finish", credential=answer) == rejected("NO_TOKEN")
    assert post(client, "/login/finish", credential=answer) == WELCOME
    assert post(client, "/login/finish", credential=answer) == rejected("REPLAYED")


@pytest.mark.parametrize(
    "path", ["/login/begin", "/login/finish", "/confirm/begin", "/confirm/finish"]
)
def test_only_json_from_a_listed_origin_is_accepted(client, path):
    for headers in ({}, {"Origin": "null"}, {"Origin": "https://example.com.test"}):
        response = client.post(path, json={}, headers=headers)
        assert (response.status_code, response.access_control_allow_origin) == (403, None)
    assert client.post(path, data="{}", headers=OWN_PAGE).status_code == 403


@pytest.mark.parametrize("origin", ["https://example.com", "https://www.example.com"])
def test_each_listed_origin_can_begin_behind_a_proxy(client, passkey, origin):
    response = client.post("/login/begin", json={}, headers={"Origin": origin, "Host": "app:5000"})
    assert (response.status_code, response.access_control_allow_origin) == (200, origin)


def test_every_token_lives_for_ten_minutes(client, passkey):
    for options in (
        post(client, "/login/begin"),
        post(client, "/app/begin")["options"],
        post(client, "/confirm/begin")["publicKey"],
    ):
        assert 540_000 < options["timeout"] <= 600_000


def test_the_other_errors_get_their_statuses(client, load_app, folder):
    unreadable = {"response": {"clientDataJSON": "?"}}
    assert post(client, "/login/finish", credential=unreadable)[0] == 400
    alone = load_app(socket=folder / "none.sock").test_client()
    assert post(alone, "/login/begin") == (503, {"reason": "UNAVAILABLE"})


def test_finish_records_a_token_before_any_passkey_is_checked(client, passkey):
    answer = Passkey(passkey.origin).get(post(client, "/login/begin"))
    with pytest.raises(InvalidAuthenticationResponse, match="signature"):
        post(client, "/login/finish", credential=answer)
    assert post(client, "/login/finish", credential=answer) == rejected("REPLAYED")


class TestANativeApp:
    def answer(self, client, passkey):
        response = client.post("/app/begin")
        assert "Set-Cookie" not in response.headers
        begun = response.json
        return {"ticket": begun["ticket"], "credential": passkey.get(begun["options"])}

    @pytest.mark.parametrize("origin", ["android:apk-key-hash:YOUR_HASH", "https://example.com"])
    def test_signs_in_once(self, client, passkey, origin):
        passkey.origin = origin
        answer = self.answer(client, passkey)
        assert post(client, "/app/finish", **answer) == {"bearer_token": "token of alice"}
        assert post(client, "/app/finish", **answer) == rejected("REPLAYED")

    def test_another_app_is_refused(self, client, passkey):
        passkey.origin = "android:apk-key-hash:OTHER"
        with pytest.raises(InvalidAuthenticationResponse, match="origin"):
            post(client, "/app/finish", **self.answer(client, passkey))

    def test_a_ticket_and_a_browsers_cookie_cannot_be_swapped(self, client, passkey):
        answer = self.answer(client, passkey)
        client.set_cookie(*answer["ticket"].split("="))
        assert post(client, "/login/finish", **answer) == rejected("PURPOSE_MISMATCH")
        begun = client.post("/login/begin", json={}, headers=OWN_PAGE)
        ticket = begun.headers["Set-Cookie"].partition(";")[0]
        answer = {"ticket": ticket, "credential": passkey.get(begun.json)}
        assert post(client, "/app/finish", **answer) == rejected("PURPOSE_MISMATCH")


class TestStateForEachCeremony:
    def sign_in(self, client, passkey, **changes):
        begun = post(client, "/confirm/begin")
        answer = {"credential": passkey.get(begun["publicKey"]), "state": begun["state"]}
        return post(client, "/confirm/finish", **answer | changes)

    def test_the_state_decides_whether_the_user_must_be_verified(self, client, passkey, yours):
        assert self.sign_in(client, passkey) == WELCOME
        passkey.flags = PRESENT
        with pytest.raises(InvalidAuthenticationResponse, match="verif"):
            self.sign_in(client, passkey)
        yours.strict = False
        assert self.sign_in(client, passkey) == WELCOME

    def test_a_weaker_ceremonys_state_is_refused(self, client, passkey, yours):
        passkey.flags, yours.strict = PRESENT, False
        weaker = post(client, "/confirm/begin")["state"]
        yours.strict = True
        assert self.sign_in(client, passkey, state=weaker) == rejected("PURPOSE_MISMATCH")


@contextmanager
def serving(app, port):
    server = make_server("127.0.0.1", port, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()


def with_page(app, html):
    library = (ROOT / "client/browser/passkey-signer-browser.js").read_text("utf-8")
    script = library, {"Content-Type": "text/javascript"}
    app.add_url_rule("/passkey-signer-browser.js", "library", lambda: script)
    app.add_url_rule("/empty", "empty", lambda: "<!doctype html>")
    app.add_url_rule("/", "page", lambda: html)
    app.add_url_rule("/button", "button", lambda: NO_AUTOFILL + html)
    return app


def front_end_for(api):
    [html], [line] = guide.blocks("Autofill", "html"), guide.blocks(CROSS_ORIGIN, "js")
    [old] = [each for each in html.splitlines() if "routes(" in each]
    new = guide.replaced(line, "https://api.example.com", api)
    return with_page(Flask(__name__), guide.replaced(html, old, new))


@pytest.fixture(scope="module")
def shared_browser():
    with chromium() as running:
        yield running


class TestInChromium:
    """The passkey is Chromium's own, and only the guide's script posts it."""

    @pytest.fixture
    def browser(self, shared_browser):
        with authenticator(shared_browser):
            yield shared_browser

    def register(self, browser, yours, origin):
        browser.get(f"{origin}/empty")
        yours.register(browser.execute_script(REGISTER, CREATION_OPTIONS), "localhost", origin)

    def outcome(self, browser, address):
        browser.get(address)
        if address.endswith("/button"):
            browser.find_element("id", "passkey").click()
        return eventually(lambda: browser.title)

    def test_the_page_signs_in_by_autofill_and_by_its_button(self, browser, load_app, yours):
        [html], port = guide.blocks("Autofill", "html"), free_port()
        origin = f"http://localhost:{port}"
        assert (
            len(html.partition('"module">')[2].partition("</script>")[0].strip().split("\n")) <= 8
        )
        form = f'<form><button>Search</button></form><form>{html}<input type="password"></form>'
        with serving(with_page(load_app(origin), form), port):
            self.register(browser, yours, origin)
            assert self.outcome(browser, origin) == "Signed in as alice"
            assert self.outcome(browser, f"{origin}/button") == "Signed in as alice"

    @pytest.mark.parametrize(
        ("api_host", "allowed_host", "outcome"),
        [
            ("localhost", "localhost", "Signed in as alice"),
            ("127.0.0.1", "localhost", "Failed: NO_TOKEN"),
            ("localhost", "127.0.0.1", "Failed: TypeError"),
        ],
        ids=["the same site", "another site", "an origin that is not allowed"],
    )
    def test_a_front_end_on_another_origin(
        self, browser, load_app, yours, api_host, allowed_host, outcome
    ):
        """Two ports of localhost are two origins of one site. 127.0.0.1 is another site."""
        api, front = free_port(), free_port()
        front_end = front_end_for(f"http://{api_host}:{api}")
        with serving(load_app(f"http://{allowed_host}:{front}"), api), serving(front_end, front):
            self.register(browser, yours, f"http://localhost:{front}")
            assert self.outcome(browser, f"http://localhost:{front}/button") == outcome

    def test_the_example_serves_a_front_end_on_another_origin(self, browser, shared_sidecar):
        ports = free_port(), free_port()
        api, front = (f"http://localhost:{port}" for port in ports)
        app = create_app(shared_sidecar.client, origin=front, secret_key="test")
        [cors] = guide.blocks(CROSS_ORIGIN, "python")
        exec(cors, {"app": app, "request": request, "ORIGINS": [front]})
        with serving(app, ports[0]), serving(front_end_for(api), ports[1]):
            browser.get(f"{front}/empty")
            assert browser.execute_script(REGISTER_AT_THE_EXAMPLE, api) == {"user": "across"}
            assert self.outcome(browser, front) == "Signed in as across"

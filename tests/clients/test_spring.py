"""The recipe for Spring Security, run as its README says, with a passkey in software."""

import http.client
import json
import re
import shutil
import subprocess
from contextlib import closing, suppress
from http.cookies import SimpleCookie
from pathlib import Path

import pytest

from tests.clients.java_projects import CLIENT, blocks, copy_checkout
from tests.support.programs import environment, eventually, free_port, require, run
from tests.support.sidecar import Sidecar
from tests.support.vectors import base64url

pytestmark = pytest.mark.slow

# The site may be behind a proxy that ends TLS, so the origin is not where the tests connect.
ORIGIN = "https://localhost"
WWW, PORTAL = "https://www.localhost", "https://portal.localhost"
TOKEN_COOKIE = "__Host-passkey-"
PRESENT_BUT_NOT_VERIFIED = 0x01


def new_passkey():
    # `make test` imports this file, and lacks the packages that the authenticator needs.
    from tests.support.authenticator import Passkey

    return Passkey(ORIGIN)


class Browser:
    def __init__(self, port):
        self.port = port
        self.cookies = {}
        self.last_set = {}

    def send(self, method, path, body=None, headers=()):
        cookie = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        with closing(http.client.HTTPConnection("localhost", self.port, timeout=60)) as connection:
            connection.request(method, path, body, {"Cookie": cookie, **dict(headers)})
            response = connection.getresponse()
            self.last_set = SimpleCookie()
            for line in response.headers.get_all("Set-Cookie", []):
                self.last_set.load(line)
            for name, morsel in self.last_set.items():
                self.cookies[name] = morsel.value
                if not morsel.value:
                    del self.cookies[name]
            return response.status, response.read().decode()

    def csrf_token(self):
        return re.search(r'name="_csrf"[^>]* value="(.*?)"', self.send("GET", "/login")[1])[1]

    def post(self, path, body="", kind="application/json"):
        headers = {"Content-Type": kind, "X-XSRF-TOKEN": self.csrf_token()}
        return self.send("POST", path, body, headers)

    def use_password(self, name="user"):
        self.post("/login", f"username={name}&password=pw", "application/x-www-form-urlencoded")
        assert self.signed_in
        return self

    def options(self, ceremony="authenticate"):
        status, body = self.post(f"/webauthn/{ceremony}/options")
        assert status == 200
        return json.loads(body)

    def register(self, credential):
        body = {"publicKey": {"credential": credential, "label": "test"}}
        return self.post("/webauthn/register", json.dumps(body))[0]

    def log_in(self, assertion):
        return self.post("/login/webauthn", json.dumps(assertion))[0]

    def copy(self):
        other = Browser(self.port)
        other.cookies = dict(self.cookies)
        return other

    @property
    def signed_in(self):
        """The user's name, or None."""
        found = re.match(r"Signed in as (\w+)\.", self.send("GET", "/")[1])
        return found and found[1]


@pytest.fixture(scope="module")
def sidecar(tmp_path_factory):
    with Sidecar(tmp_path_factory.mktemp("s"), clock="+0") as running:
        yield running


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("log") / "site.log"


def last_refusal(log):
    return re.findall("WebAuthn refused: .*", log.read_text())[-1]


@pytest.fixture(scope="module")
def built_site(tmp_path_factory):
    """The words that start the site, and the folder to start it in."""
    require("make")
    root = copy_checkout(tmp_path_factory.mktemp("checkout"))
    sources = root / "client/java/spring/src/main/java/recipe"
    shutil.copy(Path(__file__).with_name("SpringAdmin.java"), sources)
    build, start = blocks(CLIENT / "spring/README.md", "sh")[0].splitlines()
    run(*build.split(), cwd=root)
    return start.split(), root


@pytest.fixture(scope="module")
def port(sidecar, log, built_site):
    (start, root), port = built_site, free_port()
    env = environment(
        **sidecar.env,
        PORT=port,
        PASSKEYS_ORIGIN=f"{WWW}, HTTPS://LocalHost:443/ ",  # An untidy spelling of ORIGIN.
        PASSKEYS_RP_ID="localhost",
        SPRING_SECURITY_USER_PASSWORD="pw",
        JAVA_TOOL_OPTIONS="-XX:TieredStopAtLevel=1",
    )

    def up():
        assert site.poll() is None, log.read_text()
        with suppress(OSError):
            return Browser(port).post("/webauthn/authenticate/options")[0] == 200

    with (
        log.open("w") as out,
        subprocess.Popen(start, cwd=root, env=env, stdout=out) as site,
    ):
        try:
            eventually(up, within=180)
            yield port
        finally:
            site.kill()


@pytest.fixture
def browser(port):
    return Browser(port)


@pytest.fixture
def passkey(port):
    """A registered one. It counts nothing, so that only the token can stop a replay."""
    owner, passkey = Browser(port).use_password(), new_passkey()
    passkey.count_step = 0
    assert owner.register(passkey.create(owner.options("register"))) == 200
    return passkey


def test_an_origin_with_a_path_stops_the_start_and_is_named(sidecar, built_site):
    start, root = built_site
    env = sidecar.env | {"PORT": free_port(), "PASSKEYS_ORIGIN": f"{ORIGIN}/login"}
    done = run(*start, cwd=root, env=env, check=False, timeout=180)
    assert done.returncode != 0
    assert "passkeys.origin must be like https://example.com" in done.stdout
    assert f"It is: {ORIGIN}/login" in done.stdout


def test_a_login_needs_no_session_and_works_once(browser, passkey):
    options = browser.options()
    cookie = browser.last_set[TOKEN_COOKIE + options["challenge"]]
    assert (cookie["httponly"], cookie["secure"], cookie["samesite"]) == (True, True, "Strict")
    assert cookie.value not in json.dumps(options)
    assert 540_000 < options["timeout"] <= 600_000
    assert "JSESSIONID" not in browser.cookies
    assertion, replayer = passkey.get(options), browser.copy()
    assert browser.log_in(assertion) == 200
    assert browser.signed_in
    assert replayer.log_in(assertion) == 401
    assert not replayer.signed_in


def test_a_registration_works_once_and_only_for_a_signed_in_user(browser, port):
    assert browser.post("/webauthn/register/options")[0] == 400
    options = browser.use_password().options("register")
    stranger, replayer = browser.copy(), browser.copy()
    del stranger.cookies["JSESSIONID"]
    assert stranger.register(new_passkey().create(options)) == 302
    assert browser.register(new_passkey().create(options)) == 200
    second = new_passkey()
    assert replayer.register(second.create(options)) == 401
    visitor = Browser(port)
    assert visitor.log_in(second.get(visitor.options())) == 401


def test_a_login_challenge_registers_nothing(browser):
    options = browser.use_password().options("register")
    options["challenge"] = browser.options()["challenge"]
    assert browser.register(new_passkey().create(options)) == 401


def test_only_the_browser_that_began_can_finish_from_any_tab(browser, port, passkey):
    first, second = browser.options(), browser.options()
    assert Browser(port).log_in(passkey.get(first)) == 401
    assert browser.log_in(passkey.get(first)) == 200
    session = browser.cookies["JSESSIONID"]
    assert browser.log_in(passkey.get(second)) == 200
    assert browser.cookies["JSESSIONID"] != session


def test_cookies_do_not_pile_up(browser, passkey):
    asked = [browser.options() for _ in range(20)]
    assert sum(name.startswith(TOKEN_COOKIE) for name in browser.cookies) == 18
    assert browser.log_in(passkey.get(asked[2])) == 200


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [
        ("user_handle", base64url(b"another user"), "not the credential's owner"),
        ("user_handle", None, "not the credential's owner"),
        ("flags", PRESENT_BUT_NOT_VERIFIED, "UserNotVerifiedException"),
        ("origin", "https://localhost:1", "BadOriginException"),
        ("origin", PORTAL, "BadOriginException"),
        ("cross_origin", True, "in a frame"),
        ("top_origin", "https://other.invalid", "in a frame"),
        ("key", None, "BadSignatureException"),
    ],
)
def test_a_bad_assertion_with_a_good_token_is_refused_and_logged(
    browser, passkey, log, attribute, value, cause
):
    setattr(passkey, attribute, new_passkey().key if attribute == "key" else value)
    assert browser.log_in(passkey.get(browser.options())) == 401
    assert not browser.signed_in
    assert cause in last_refusal(log)


def test_a_bad_registration_with_a_good_token_is_refused_and_logged(browser, log):
    passkey = new_passkey()
    passkey.flags = PRESENT_BUT_NOT_VERIFIED
    assert browser.register(passkey.create(browser.use_password().options("register"))) == 401
    assert "UserNotVerifiedException" in last_refusal(log)


def test_a_passkey_works_on_each_origin(browser, passkey):
    passkey.origin, options = WWW, browser.options()
    assert options["rpId"] == "localhost"
    assert browser.log_in(passkey.get(options)) == 200


def test_no_ceremony_finishes_in_a_frame_on_another_origins_page(browser, port, passkey):
    second, owner = new_passkey(), Browser(port).use_password()
    for each in (passkey, second):
        each.cross_origin, each.top_origin = True, PORTAL
    assert owner.register(second.create(owner.options("register"))) == 401
    assert browser.log_in(passkey.get(browser.options())) == 401


def test_a_sign_in_page_outlives_its_csrf_token(browser, passkey):
    stale = {"X-XSRF-TOKEN": browser.csrf_token(), "Content-Type": "application/json"}
    own, foreign = (stale | {"Origin": origin} for origin in (ORIGIN, PORTAL))
    browser.use_password().post("/logout")  # In another tab.
    options = json.loads(browser.send("POST", "/webauthn/authenticate/options", "", own)[1])
    answer = json.dumps(passkey.get(options))
    for headers in (stale, foreign):
        browser.send("POST", "/login/webauthn", answer, headers)
        assert not browser.signed_in
    assert browser.send("POST", "/login/webauthn", answer, own)[0] == 200
    assert browser.signed_in
    assert browser.send("POST", "/webauthn/register/options", "", own)[0] == 403


@pytest.mark.parametrize(
    ("change", "signed_in"), [("rename", "rename2"), ("delete", None), ("disable", None)]
)
def test_a_passkey_follows_its_account_and_not_the_name(browser, port, change, signed_in):
    admin, name, passkey = Browser(port).use_password(), change, new_passkey()
    assert admin.post(f"/create/{name}")[0] == 200
    owner = Browser(port).use_password(name)
    assert owner.register(passkey.create(owner.options("register"))) == 200
    assert admin.post(f"/{change}/{name}")[0] == 200
    if change != "disable":
        assert admin.post(f"/create/{name}")[0] == 200  # Someone else takes the name.
    assert browser.log_in(passkey.get(browser.options())) == (200 if signed_in else 401)
    assert browser.signed_in == signed_in


def test_a_credential_id_is_registered_only_once(browser, port, passkey):
    rival = new_passkey()
    rival.raw_id = passkey.raw_id
    assert browser.register(rival.create(browser.use_password().options("register"))) == 500
    visitor = Browser(port)
    assert visitor.log_in(passkey.get(visitor.options())) == 200


def test_another_users_token_registers_nothing(browser, sidecar, log):
    options = browser.use_password().options("register")
    issued = sidecar.client.issue_challenge("another user", purpose="register")
    browser.cookies[TOKEN_COOKIE + issued.challenge] = issued.token
    assert browser.register(new_passkey().create(options | {"challenge": issued.challenge})) == 401
    assert "USER_MISMATCH" in last_refusal(log)
    sidecar.client.verify_challenge(  # The token is not used up.
        user_id="another user", purpose="register", challenge=issued.challenge, token=issued.token
    )


def test_a_login_that_was_begun_for_another_user_is_refused(browser, passkey, sidecar, log):
    issued = sidecar.client.issue_challenge("another user", purpose="login")
    browser.cookies[TOKEN_COOKIE + issued.challenge] = issued.token
    assert browser.log_in(passkey.get({"challenge": issued.challenge})) == 401
    assert "USER_MISMATCH" in last_refusal(log)


def test_a_late_answer_is_refused(browser, passkey, sidecar):
    sidecar.set_clock("-605000")
    try:
        options = browser.options()
    finally:
        sidecar.set_clock("+0")
    assert browser.log_in(passkey.get(options)) == 401


def test_an_outage_is_no_refusal_and_ends(browser, passkey, sidecar):
    assertion = passkey.get(browser.options())
    sidecar.stop()
    try:
        assert browser.copy().log_in(assertion) == 503
        assert browser.post("/webauthn/authenticate/options")[0] == 503
    finally:
        sidecar.start()
    assert browser.log_in(assertion) == 200

"""What every recipe must do. Each framework's test file inherits these tests."""

import signal
from base64 import urlsafe_b64decode
from contextlib import contextmanager

import pytest

from tests.recipes.visitors import Page, Visitor
from tests.support.authenticator import PRESENT, Passkey
from tests.support.chromium import set_present
from tests.support.programs import eventually, free_port
from tests.support.vectors import base64url

KEPT_TOKENS = 18  # As many logins without a user id as fit in the helper's 4,096 bytes.
NO_AUTOFILL = "PublicKeyCredential.isConditionalMediationAvailable = async () => false"
# As if the authenticator had answered for another user.
WRONG_USER_HANDLE = """
Object.defineProperty(AuthenticatorAssertionResponse.prototype, "userHandle", {
  get: () => new ArrayBuffer(32) })
"""


@contextmanager
def before_each_page(browser, *scripts):
    source = {"source": ";\n".join(scripts)}
    added = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", source)
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", added)


class ServerChecks:
    visitor = Visitor

    @pytest.fixture
    def alice(self, site):
        """Has a passkey, and is signed out."""
        return self.visitor(site).enter().add_passkey().leave()

    @pytest.fixture
    def bob(self, site):
        """Has no passkey, and is signed in."""
        return self.visitor(site).enter()

    def test_a_login_works_once_and_only_with_its_cookie(self, site, alice):
        answer = alice.assertion()
        assert self.visitor(site).finish("login", answer) == "NO_TOKEN"
        assert alice.signed_in_as() == ""
        assert alice.finish("login", answer) == "OK"
        assert alice.signed_in_as() == alice.name
        assert alice.leave().finish("login", answer) == "REPLAYED"
        assert alice.signed_in_as() == ""

    @pytest.mark.parametrize("ceremony", ["login", "add"])
    def test_a_token_lives_for_ten_minutes(self, bob, ceremony):
        assert 540_000 < bob.call(f"{ceremony}/begin")["timeout"] <= 600_000

    def test_an_https_origin_gets_a_host_cookie(self, make_site, shared_sidecar):
        """As behind a proxy that ends TLS. The variable's final slash must do no harm."""
        port = free_port()
        with make_site(port, ORIGIN=f"https://localhost:{port}/", **shared_sidecar.env) as site:
            site.origin = f"https://localhost:{port}"
            alice = self.visitor(site).enter().add_passkey().leave()
            assert alice.sign_in() == "OK"
        cookies = alice.challenge_cookies().items()
        assert {(name[:7], cookie["secure"]) for name, cookie in cookies} == {("__Host-", True)}

    def test_another_origin_can_neither_begin_nor_finish(self, alice):
        answer = alice.assertion()
        before = alice.challenge_cookies()
        for route in ("login/begin", "login/finish", "add/begin", "add/finish"):
            assert alice.send(route, answer, Origin="http://localhost:1")[0].status >= 403
        assert (alice.signed_in_as(), alice.challenge_cookies()) == ("", before)
        assert alice.finish("login", answer) == "OK"

    def test_a_login_token_adds_no_passkey(self, bob):
        options = bob.call("add/begin")
        login = {"challenge": bob.call("login/begin")["challenge"]}
        assert bob.finish("add", bob.passkey.create(options | login)) == "USER_MISMATCH"

    def test_a_token_for_adding_signs_no_one_in(self, alice):
        options = alice.enter().call("add/begin")
        assert alice.leave().finish("login", alice.passkey.get(options)) == "PURPOSE_MISMATCH"

    def test_only_the_user_who_began_can_add_the_passkey(self, bob):
        answer = bob.registration()
        assert bob.leave().finish("add", answer) == "SIGNED_OUT"
        assert bob.call("add/begin") == {"reason": "SIGNED_OUT"}
        assert bob.enter("someone-else").finish("add", answer) == "USER_MISMATCH"
        assert bob.leave().sign_in() == "WEBAUTHN"
        assert bob.enter().finish("add", answer) == "OK"

    def test_a_registered_id_cannot_be_taken_over(self, alice, bob):
        bob.passkey.raw_id = alice.passkey.raw_id
        assert bob.finish("add", bob.registration()) == "PASSKEY_TAKEN"
        assert alice.sign_in() == "OK"
        assert alice.signed_in_as() == alice.name

    @pytest.mark.parametrize(("length", "outcome"), [(1023, "OK"), (1024, "WEBAUTHN")])
    def test_the_length_of_an_id_is_limited(self, bob, length, outcome):
        bob.passkey.raw_id = bytes(length)
        assert bob.finish("add", bob.registration()) == outcome

    def test_a_user_has_one_random_handle_and_known_passkeys_are_excluded(self, alice, bob):
        mine, other = alice.enter().call("add/begin"), bob.call("add/begin")
        assert alice.passkey.user_handle == mine["user"]["id"] != other["user"]["id"]
        assert len(urlsafe_b64decode(mine["user"]["id"] + "=")) == 32
        assert [known["id"] for known in mine["excludeCredentials"]] == [alice.passkey.id]
        assert other["excludeCredentials"] == []

    @pytest.mark.parametrize(
        ("attribute", "value"),
        [
            ("user_handle", None),
            ("user_handle", base64url(bytes(32))),
            ("raw_id", b"unknown"),
            ("key", Passkey("http://localhost").key),
            ("origin", "http://localhost:1"),
            ("rp_id", "example.com"),
            ("flags", PRESENT),
            ("count_step", 0),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_a_wrong_answer_signs_no_one_in(self, alice, attribute, value):
        assert alice.sign_in() == "OK"
        setattr(alice.leave().passkey, attribute, value)
        assert (alice.sign_in(), alice.signed_in_as()) == ("WEBAUTHN", "")

    def test_a_new_passkey_must_verify_its_user(self, bob):
        bob.passkey.flags = PRESENT
        assert bob.finish("add", bob.registration()) == "WEBAUTHN"

    @pytest.mark.parametrize("ceremony", ["login", "add"])
    def test_an_unreadable_credential_is_refused(self, bob, ceremony):
        for broken in (None, [], {"id": 1}, {"id": "a", "response": {"clientDataJSON": 1}}):
            assert bob.finish(ceremony, broken) in ("BAD_REQUEST", "INVALID_ARGUMENT")

    def test_an_outage_is_not_a_rejection(self, alice, shared_sidecar):
        answer = alice.assertion()
        shared_sidecar.process.send_signal(signal.SIGSTOP)
        try:
            assert (alice.finish("login", answer), alice.signed_in_as()) == ("UNAVAILABLE", "")
        finally:
            shared_sidecar.process.send_signal(signal.SIGCONT)
        eventually(lambda: alice.sign_in() == "OK")


class BrowserChecks:
    visitor = Visitor

    @pytest.fixture
    def page(self, browser, site):
        """Someone has added a passkey, and has signed out."""
        return Page(browser, site).add_passkey()

    def test_autofill_signs_in(self, page):
        assert page.open("/").outcome() == page.name

    def test_the_button_signs_in(self, page, browser):
        with before_each_page(browser, NO_AUTOFILL):
            page.open("/").press("passkey-sign-in")
            assert page.outcome() == page.name

    def test_the_reason_reaches_the_page(self, page, browser):
        with before_each_page(browser, WRONG_USER_HANDLE):
            assert page.open("/").outcome() == "Failed: WEBAUTHN"
        with before_each_page(browser, WRONG_USER_HANDLE, NO_AUTOFILL):
            page.open("/").press("passkey-sign-in")
            assert page.outcome() == "Failed: WEBAUTHN"

    def test_old_tokens_are_deleted_and_the_apps_cookies_stay(self, browser, site):
        """Each site sets `visit` to a new value in its answer to every POST."""
        earlier = self.visitor(site)
        for _ in range(KEPT_TOKENS):
            earlier.call("login/begin")
        old = earlier.challenge_cookies()
        cookies = [{"url": site.origin, "name": n, "value": c.value} for n, c in old.items()]
        browser.execute_cdp_cmd("Network.setCookies", {"cookies": cookies})
        set_present(browser, False)
        page, visits = Page(browser, site), set()
        for count in (1, 2):
            page.open("/")
            eventually(lambda count=count: len(page.challenge_cookies() - old.keys()) == count)
            eventually(lambda: len(page.challenge_cookies()) == KEPT_TOKENS)
            visits.add(page.cookies()["visit"])
        assert len(visits) == 2

"""What every recipe's pages must do. Each framework's test file inherits these tests."""

from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest
from selenium.webdriver.common.by import By

from tests.recipes.visitors import Page, Visitor
from tests.support.programs import eventually

KEPT_TOKENS = 18  # As many logins without a user id as fit in the helper's 4,096 bytes.
SIGN_IN = "Sign in with a passkey"
WATCH = Path(__file__).with_name("watch_page.js").read_text()
# As if the authenticator had answered for another user.
WRONG_USER_HANDLE = """
Object.defineProperty(AuthenticatorAssertionResponse.prototype, "userHandle", {
  get: () => new ArrayBuffer(32) })
"""


@contextmanager
def before_each_page(browser, script):
    added = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": script})
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", added)


class BrowserChecks:
    @pytest.fixture(autouse=True)
    def _watching(self, browser):
        with before_each_page(browser, WATCH):
            yield

    @pytest.fixture
    def page(self, browser, site):
        """Someone has added a passkey, and has signed out."""
        return Page(browser, site).add_passkey()

    @pytest.fixture
    def waiting(self, browser, site):
        """Someone with no passkey is on the sign-in page, where autofill has started."""
        page = Page(browser, site).open("/")
        eventually(lambda: page.seen("autofills.length"))
        return page

    @pytest.fixture
    def change_release(self):
        """What a deployment does while the site is stopped. Python has nothing to build."""
        return lambda: None

    def test_autofill_signs_in(self, page):
        assert page.open("/").pick().outcome() == page.name

    def test_the_button_signs_in_behind_nginx(self, browser, proxied_site):
        page = Page(browser, proxied_site).add_passkey()
        assert page.open("/").press(SIGN_IN).outcome() == page.name
        assert browser.current_url == f"{proxied_site.origin}/account"

    def test_the_reason_reaches_the_page(self, page, browser):
        with before_each_page(browser, WRONG_USER_HANDLE):
            assert page.open("/").pick().outcome() == "Failed: WEBAUTHN"
            assert page.open("/").press(SIGN_IN).outcome() == "Failed: WEBAUTHN"

    def test_autofill_uses_the_password_forms_own_field(self, site, waiting, browser):
        Visitor(site).enter(waiting.name)
        [field] = browser.find_elements(By.NAME, "username")
        assert field.get_attribute("autocomplete") == "username webauthn"
        assert waiting.seen("errors") == []
        field.send_keys(waiting.name)
        browser.find_element(By.NAME, "password").send_keys("password\n")
        assert waiting.outcome() == waiting.name

    def test_a_tab_outlives_a_login_and_a_logout_in_another(self, page, browser):
        first_tab = browser.current_window_handle
        page.open("/")
        eventually(lambda: page.seen("autofills.length"))
        browser.switch_to.new_window("tab")
        page.open(f"/enter?name={page.name}").open("/leave")
        browser.close()
        browser.switch_to.window(first_tab)
        assert page.pick().outcome() == page.name

    def test_autofill_starts_again_after_the_back_button(self, page, browser):
        """Chromium restores FastAPI's page. It loads the others again, as they forbid caching."""
        assert page.open("/").pick().outcome() == page.name
        browser.execute_script("return fetch('/leave').then(() => {})")
        browser.back()
        assert page.pick().outcome() == page.name

    def test_a_tab_outlives_a_new_deployment(self, page, site, change_release):
        page.open("/")
        eventually(lambda: page.seen("autofills.length"))
        site.__exit__()
        try:
            change_release()
        finally:
            site.__enter__()
        assert page.press(SIGN_IN).outcome() == page.name

    def test_a_login_leads_to_the_requested_page_only_on_this_site(self, page, site, browser):
        for requested, reached in (
            ("/account?tab=2", "/account?tab=2"),
            (f"//127.0.0.1:{site.port}/account", "/account"),
            ("javascript:void 0", "/account"),
        ):
            assert page.open(f"/?next={quote(requested)}").press(SIGN_IN).outcome() == page.name
            assert browser.current_url == site.origin + reached

    def test_old_tokens_are_deleted_and_the_apps_cookies_stay(self, browser, site):
        """Each site sets `visit` to a new value in its answer to every POST."""
        earlier = Visitor(site)
        for _ in range(KEPT_TOKENS):
            earlier.call("login/begin")
        old = earlier.challenge_cookies()
        cookies = [{"url": site.origin, "name": n, "value": c.value} for n, c in old.items()]
        browser.execute_cdp_cmd("Network.setCookies", {"cookies": cookies})
        page, visits = Page(browser, site), set()
        for count in (1, 2):
            page.open("/")
            eventually(lambda count=count: len(page.challenge_cookies() - old.keys()) == count)
            eventually(lambda: len(page.challenge_cookies()) == KEPT_TOKENS)
            visits.add(page.cookies()["visit"])
        assert len(visits) == 2

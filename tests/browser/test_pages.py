"""What the demo's page and the examples' page must both do for a visitor."""

import unicodedata
import uuid
from contextlib import contextmanager

import pytest
from selenium.webdriver.common.keys import Keys

from tests.browser.app_page import STAND_INS
from tests.browser.demo_page import DemoPage
from tests.browser.example_page import ExamplePage
from tests.support.chromium import plug_in, set_present
from tests.support.programs import eventually
from tests.support.websites import demo_site, example_site

# Requests to this path get no answer, until their signal is aborted.
_HANG = """
const [path] = arguments;
const real = fetch;
window.hanging = 0;
window.fetch = (url, request) => url !== path ? real(url, request) : new Promise((_, reject) => {
  hanging++;
  request.signal.addEventListener("abort", () => reject(request.signal.reason));
});
"""
_IS_IN_VIEW = """
const { top, bottom, left, right } = arguments[0].getBoundingClientRect();
const middle = document.elementFromPoint((left + right) / 2, (top + bottom) / 2);
return top >= 0 && bottom <= innerHeight && right <= 360 && arguments[0].contains(middle);
"""


class Visit:
    """One tab with either page. The passkey's owner is present only during an action."""

    def __init__(self, browser, kind, site):
        self.browser, self.kind, self.site = browser, kind, site
        self.load()

    def load(self):
        set_present(self.browser, False)
        if self.kind == "demo":
            self.page = DemoPage(self.browser, self.site.origin)
        else:
            self.page = ExamplePage(self.browser, self.site)

    def element(self, name):
        return self.page.element(name)

    def who(self):
        text = self.element("who").get_property("textContent")
        return text.removeprefix("Signed in as ").removeprefix("signed in as ").lower()

    def failure(self):
        return self.page.failure()

    def paste(self, name):
        """The driver cannot type every character, so the name travels as numbers."""
        script = "arguments[0].value = String.fromCodePoint(...arguments[1])"
        self.browser.execute_script(script, self.element("user"), [*map(ord, name)])

    def do(self, action, name=""):
        """Press a button or a key. Gives the failure, or else who is signed in."""
        self.paste(name)
        set_present(self.browser, action != "sign-out")
        if action == Keys.ENTER:
            self.element("user").send_keys(action)
        else:
            self.page.click(action)
        self.page.outcome()
        set_present(self.browser, False)
        return self.failure() or self.who()

    @contextmanager
    def in_another_tab(self):
        first = self.browser.current_window_handle, self.browser.virtual_authenticator_id
        self.browser.switch_to.new_window("tab")
        try:
            plug_in(self.browser)
            yield Visit(self.browser, self.kind, self.site)
        finally:
            self.browser.close()
            self.browser.switch_to.window(first[0])
            self.browser._authenticator_id = first[1]  # Selenium remembers only the last device.

    @contextmanager
    def without(self, *paths):
        """Requests to these paths fail, as on a broken network."""
        self.browser.execute_cdp_cmd("Network.enable", {})
        self.browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": [f"*{p}" for p in paths]})
        try:
            yield
        finally:
            self.browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": []})


@pytest.fixture(scope="module", params=["demo", "example"])
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def site(kind, shared_sidecar):
    with demo_site() if kind == "demo" else example_site("python", shared_sidecar.socket) as site:
        yield site


@pytest.fixture
def visit(browser, kind, site):
    return Visit(browser, kind, site)


@pytest.fixture
def member(visit, name):
    """A visit by someone who has just registered."""
    assert visit.do("register", name) == name
    return visit


def test_honest_names_register(visit):
    for name in ("語" * 64, "jean\xa0luc", "👩\u200d💻", "🔑" * 64):
        assert visit.do("register", name) == name
        visit.browser.remove_all_credentials()  # The virtual device has room for three.


def test_a_name_has_one_spelling(visit, name):
    other_spelling = f" {unicodedata.normalize('NFD', name)} "
    assert visit.do("register", other_spelling) == name
    if visit.kind == "demo":
        assert visit.element("headline").get_property("textContent") == f"Registered {name}"
    assert visit.do("register", name) == "That name is taken. Sign in, or choose another name."
    assert visit.do("sign-in", other_spelling) == name


def test_a_bad_name_is_explained_until_the_user_types(visit):
    invalid = "The name has a control character or broken text. Type it again."
    for name, explanation in {
        "": "Type a name first.",
        "  ": "Type a name first.",
        "a" * 65: "A name can have at most 64 characters.",
        "a\x07": invalid,
        "a\ud800": invalid,
    }.items():
        assert visit.do("register", name) == explanation
    visit.paste("")
    visit.element("user").send_keys("a" * 65)
    assert (visit.failure(), visit.element("user").get_property("value")) == ("", "a" * 65)


def test_enter_registers_a_new_name_and_signs_in_a_known_name(visit, name):
    assert visit.do(Keys.ENTER, name) == name
    for typed in (name, ""):
        assert visit.do("sign-out") == "signed out"
        assert visit.do(Keys.ENTER, typed) == name
    assert len(visit.browser.get_credentials()) == 1


def test_a_button_keeps_the_focus(visit, name):
    for button in ("register", "sign-in", "add", "sign-out"):
        visit.do(button, name)
        assert visit.browser.switch_to.active_element == visit.element(button)


def test_a_failed_sign_out_does_not_say_signed_out(member, name):
    with member.without("/logout"):
        assert "may still be signed in" in member.do("sign-out")
    assert member.who() == name
    with member.without("/logout", "/whoami"):
        assert "may still be signed in" in member.do("sign-out")
        assert member.who() in ("session unknown", "the server does not say who is signed in.")
    assert member.do("sign-out") == "signed out"


def test_the_page_follows_another_tab(member, name):
    assert member.do("register", name).startswith("That name is taken.")
    with member.in_another_tab() as other:
        assert other.do("register", f"other {name}") == f"other {name}"
    eventually(lambda: (member.who(), member.failure()) == (f"other {name}", ""))

    with member.in_another_tab() as other:
        assert other.do("sign-out") == "signed out"
    eventually(lambda: member.who() == "signed out")
    set_present(member.browser, True)
    member.browser.execute_script("const now = Date.now; Date.now = () => now() + 1e6")
    eventually(lambda: member.who() == name)  # Autofill has started again.


def test_a_passkey_is_not_added_to_a_user_whom_the_page_does_not_show(member, name):
    with member.without("/whoami"):
        with member.in_another_tab() as other:
            other.do("register", f"other {name}")
        assert member.do("add") == "Another user has signed in, so no passkey was added."
    assert len(member.browser.get_credentials()) == 1


def test_a_page_that_shows_no_user_adds_no_passkey(visit, name):
    with visit.without("/whoami"):
        with visit.in_another_tab() as other:
            other.do("register", name)
        set_present(visit.browser, True)
        visit.element("add").click()
        visit.page.outcome()
    assert visit.browser.get_credentials() == []


def test_a_session_that_ends_on_the_server_leaves_the_page(member):
    cookie = member.browser.get_cookie("passkey-session")
    assert member.site.post("/logout", Cookie=f"passkey-session={cookie['value']}") == (200, {})
    eventually(lambda: member.who() == "signed out")


def test_a_begin_that_hangs_ends_with_a_message(member, name):
    member.browser.execute_script(f"{STAND_INS}; stopClock(); {_HANG}", "/add/begin")
    member.page.click("add")
    eventually(lambda: member.browser.execute_script("return hanging"))
    member.browser.execute_script("await sleep(20_001)")
    member.page.outcome()
    assert "/add/begin gave no answer." in member.failure()
    assert member.do("sign-in", name) == name


def test_autofills_outage_leaves_the_page_when_it_ends(visit):
    with visit.without("/login/begin"):
        visit.browser.refresh()
        eventually(visit.failure)
    eventually(lambda: not visit.failure())


def test_a_refused_pick_stays_on_the_page_while_autofill_returns(member):
    member.browser.execute_script(
        """const real = navigator.credentials.get.bind(navigator.credentials);
        window.offers = 0;
        navigator.credentials.get = (options) => (++offers > 1 ? new Promise(() => {}) :
          new Promise((resolve) => (window.pick = () => resolve(real(options)))));"""
    )
    assert member.do("sign-out") == "signed out"
    eventually(lambda: member.browser.execute_script("return offers"))
    set_present(member.browser, True)
    with member.without("/login/finish"):
        member.browser.execute_script("pick()")
        eventually(lambda: member.browser.execute_script("return offers") == 2)
    assert member.failure()


def test_on_a_small_phone_the_result_is_in_view(visit, browser):
    phone = {"width": 360, "height": 560, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        visit.do("register", uuid.uuid4().hex * 2)
        assert visit.do("register", "") == "Type a name first."
        result = "outcome" if visit.kind == "demo" else "failure"
        for name in ("user", "register", "who", result):
            assert browser.execute_script(_IS_IN_VIEW, visit.element(name)), name
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})

"""Each language's example in a real browser: its page, its options and its cookies.

tests/examples holds the same sites to every refusal, with a software authenticator.
"""

import json
import uuid

import pytest
from selenium.webdriver.common.by import By

from tests.browser.chromium import plug_in, set_present
from tests.examples import guide
from tests.examples.visitor import Visitor
from tests.examples.websites import EXAMPLES, example_site
from tests.support.programs import eventually

_CALL = """
const [name, ...values] = arguments;
return import("/passkeys.js").then((passkeys) => passkeys[name](...values));
"""
# The form's one field makes a body that is JSON, with no script and no preflight.
_POST_A_FORM = """
const [action, json] = arguments;
const form = Object.assign(document.createElement("form"), {
  action, method: "POST", enctype: "text/plain" });
form.append(Object.assign(document.createElement("input"), {
  name: `${json.slice(0, -1)}, "padding": "`, value: '"}' }));
document.body.appendChild(form).submit();
"""


class Page:
    def __init__(self, browser, site):
        self.browser = browser
        self.name = f"zoë-{uuid.uuid4().hex[:8]}"
        self.welcome = f"Signed in as {self.name}"
        browser.get(site.origin)
        eventually(lambda: self.text("who"))

    def text(self, name):
        return self.browser.find_element(By.ID, name).text

    def press(self, button, name=""):
        self.browser.find_element(By.ID, "user").clear()
        self.browser.find_element(By.ID, "user").send_keys(name)
        self.browser.find_element(By.ID, button).click()
        who = eventually(lambda: self.text("who"))
        return self.text("failure") or who

    def call(self, *function_and_arguments):
        return self.browser.execute_script(_CALL, *function_and_arguments)


@pytest.fixture(scope="module", params=EXAMPLES)
def site(request, shared_sidecar):
    with example_site(request.param, shared_sidecar.socket) as running:
        yield running


@pytest.fixture
def page(browser, site):
    """The page, once someone has registered."""
    page = Page(browser, site)
    assert page.press("register", page.name) == page.welcome
    return page


def test_signs_in_by_name_without_one_by_autofill_and_with_a_second_passkey(page, browser):
    assert page.press("sign-in", page.name) == page.welcome
    assert page.press("sign-in") == page.welcome
    assert browser.execute_script("return document.cookie") == ""

    browser.remove_virtual_authenticator()
    plug_in(browser)
    assert page.press("add") == page.welcome
    set_present(browser, False)
    assert page.press("sign-out") == "Signed out"
    browser.refresh()
    assert eventually(lambda: page.text("who")) == "Signed out"
    set_present(browser, True)
    browser.refresh()
    eventually(lambda: page.text("who") == page.welcome)


def test_the_guides_autofill_snippet_signs_in(page, browser):
    page.call("signOut")
    [snippet] = guide.blocks("Autofill", "html")
    browser.execute_script("document.write(arguments[0]); document.close()", snippet)
    eventually(lambda: browser.title == page.welcome)
    assert page.call("whoAmI") == page.name


def test_the_browser_keeps_the_eight_newest_tokens_of_two_tabs(page, browser, site):
    first = browser.current_window_handle
    begun = [page.call("post", "/login/begin") for _ in range(8)]
    browser.switch_to.new_window("tab")
    begun.append(Page(browser, site).call("post", "/login/begin"))
    browser.close()
    browser.switch_to.window(first)
    held = {cookie["name"] for cookie in browser.get_cookies()} - {"passkey-session"}
    assert held == {f"passkey-token-{options['challenge']}" for options in begun[1:]}
    for options in (begun[1], begun[-1]):
        assert page.call("signInWith", options)["user"] == page.name


def test_another_sites_form_cannot_sign_the_visitor_in_as_its_owner(page, browser, site):
    answer = json.dumps({"credential": Visitor(site).register().assertion()})
    browser.get(f"http://127.0.0.1:{site.port}/")  # To a browser, another site.
    browser.execute_script(_POST_A_FORM, f"{site.origin}/login/finish", answer)
    eventually(lambda: "FOREIGN_ORIGIN" in browser.page_source)
    assert Page(browser, site).text("who") == page.welcome

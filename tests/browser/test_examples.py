"""Each language's example in a real browser: its page, its options and its cookies.

tests/examples holds the same sites to every refusal, with a software authenticator.
"""

import json

import pytest

from tests.browser.chromium import plug_in, set_present
from tests.browser.example_page import ExamplePage
from tests.browser.stand_ins import install
from tests.examples import guide
from tests.examples.visitor import Visitor
from tests.examples.websites import EXAMPLES, example_site
from tests.support.programs import eventually

KEPT_TOKENS = 18  # As many usernameless logins as fit in the 4096 bytes that the helper allows.
# The form's one field makes a body that is JSON, with no script and no preflight.
_POST_A_FORM = """
const [action, json] = arguments;
const form = Object.assign(document.createElement("form"), {
  action, method: "POST", enctype: "text/plain" });
form.append(Object.assign(document.createElement("input"), {
  name: `${json.slice(0, -1)}, "padding": "`, value: '"}' }));
document.body.appendChild(form).submit();
"""


@pytest.fixture(scope="module", params=EXAMPLES)
def site(request, shared_sidecar):
    with example_site(request.param, shared_sidecar.socket) as running:
        yield running


@pytest.fixture
def page(browser, site, name):
    """The page, once someone has registered."""
    return ExamplePage(browser, site, name).register()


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


@pytest.mark.parametrize("kind", ["plain", "inherited"])
def test_an_extensions_credential_needs_no_working_to_json(browser, site, name, kind):
    page = ExamplePage(browser, site, name)
    install(browser, f"copyCredentials('{kind}')")
    page.register()
    assert page.press("sign-in") == page.welcome
    page.call("signOut")
    assert page.call("whoAmI") is None
    browser.execute_script("import('/passkeys.js').then(({ autofill }) => autofill())")
    eventually(lambda: page.call("whoAmI") == name)


def test_the_guides_autofill_snippet_signs_in(page, browser):
    page.call("signOut")
    [snippet] = guide.blocks("Autofill", "html")
    browser.execute_script("document.write(arguments[0]); document.close()", snippet)
    eventually(lambda: browser.title == page.welcome)
    assert page.call("whoAmI") == page.name


def test_the_browser_keeps_the_newest_tokens_of_two_tabs(page, browser, site):
    first = browser.current_window_handle
    begun = [page.call("post", "/login/begin") for _ in range(KEPT_TOKENS)]
    browser.switch_to.new_window("tab")
    begun.append(ExamplePage(browser, site).call("post", "/login/begin"))
    browser.close()
    browser.switch_to.window(first)
    held = {cookie["name"] for cookie in browser.get_cookies()} - {"passkey-session"}
    assert held == {f"passkey-{options['challenge']}" for options in begun[1:]}
    for options in (begun[1], begun[-1]):
        assert page.call("signInWith", options)["user"] == page.name


def test_another_sites_form_cannot_sign_the_visitor_in_as_its_owner(page, browser, site):
    answer = json.dumps({"credential": Visitor(site).register().assertion()})
    browser.get(f"http://127.0.0.1:{site.port}/")  # To a browser, another site.
    browser.execute_script(_POST_A_FORM, f"{site.origin}/login/finish", answer)
    eventually(lambda: "FOREIGN_ORIGIN" in browser.page_source)
    assert ExamplePage(browser, site).text("who") == page.welcome

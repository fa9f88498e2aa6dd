"""Each language's example in a real browser: its page, its options and its cookies.

tests/examples holds the same sites to every refusal, with a software authenticator.
"""

import json

import pytest

from tests.browser.app_page import open_empty_page
from tests.browser.example_page import ExamplePage
from tests.support import released
from tests.support.chromium import plug_in, set_present
from tests.support.programs import eventually
from tests.support.visitor import Visitor
from tests.support.websites import EXAMPLES, example_site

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
_SIGN_IN_WITH = """
const { routes, signIn } = await import("/passkey-signer-browser.js");
return signIn({ ...routes("/login"), begin: () => arguments[0] });
"""
_USE_THE_COPY = """
const [source, name] = arguments;
const copy = await import(URL.createObjectURL(new Blob([source], { type: "text/javascript" })));
return [
  (await copy.register(name)).user,
  (await copy.signIn(name)).user,
  await copy.whoAmI(),
  await copy.signOut().then(copy.whoAmI),
  (await copy.autofill(console.error)).user,
];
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


def test_an_app_that_copied_the_page_code_of_0_3_0_keeps_working(browser, site, name):
    open_empty_page(browser, site)
    source = (released.tree("0.3.0") / "demo/static/passkeys.js").read_text("utf-8")
    assert browser.execute_script(_USE_THE_COPY, source, name) == [name, name, name, None, name]


def test_the_browser_keeps_the_newest_tokens_of_two_tabs(page, browser, site):
    first = browser.current_window_handle
    begun = [page.begin_login() for _ in range(KEPT_TOKENS)]
    browser.switch_to.new_window("tab")
    begun.append(ExamplePage(browser, site).begin_login())
    browser.close()
    browser.switch_to.window(first)
    held = {cookie["name"] for cookie in browser.get_cookies()} - {"passkey-session"}
    assert held == {f"passkey-{options['challenge']}" for options in begun[1:]}
    for options in (begun[1], begun[-1]):
        assert browser.execute_script(_SIGN_IN_WITH, options)["user"] == page.name


def test_another_sites_form_cannot_sign_the_visitor_in_as_its_owner(page, browser, site):
    answer = json.dumps({"credential": Visitor(site).register().assertion()})
    browser.get(f"http://127.0.0.1:{site.port}/")  # To a browser, another site.
    browser.execute_script(_POST_A_FORM, f"{site.origin}/login/finish", answer)
    eventually(lambda: "FOREIGN_ORIGIN" in browser.page_source)
    assert ExamplePage(browser, site).text("who") == page.welcome

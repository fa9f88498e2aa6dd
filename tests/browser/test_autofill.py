"""The demo's passkey autofill, with challenges that live for three seconds."""

import time

import pytest

from tests.browser.chromium import set_present
from tests.browser.demo_page import DemoPage
from tests.examples.websites import demo_site
from tests.support.programs import eventually

TTL = 3
# Notes how long each real request stays open, and passes it on unchanged.
_WATCH = """
const get = navigator.credentials.get.bind(navigator.credentials);
window.requests = [];
navigator.credentials.get = (options) => {
  const request = { mediation: options.mediation, start: Date.now() };
  requests.push(request);
  return get(options).finally(() => (request.open = Date.now() - request.start));
};
"""


@pytest.fixture
def site():
    with demo_site("--ttl", str(TTL)) as running:
        yield running


@pytest.fixture
def page(browser, site):
    """alice has a passkey, has signed out, and is away from her device."""
    page = DemoPage(browser, site.origin)
    eventually(lambda: page.register("alice") == "Registered alice")  # A busy machine can be late.
    set_present(browser, False)
    browser.execute_script(_WATCH)
    assert page.press("sign-out") == "Signed out"
    return page


def requests(page):
    return page.browser.execute_script("return requests")


def test_a_page_left_open_past_the_ttl_still_signs_in(page):
    assert page.element("user").get_dom_attribute("autocomplete") == "username webauthn"
    eventually(lambda: len(requests(page)) >= 4)
    withdrawn = requests(page)[:3]
    assert {request["mediation"] for request in withdrawn} == {"conditional"}
    assert min(request["open"] for request in withdrawn) < TTL * 1000
    assert time.time() - withdrawn[0]["start"] / 1000 > TTL

    set_present(page.browser, True)
    eventually(lambda: page.element("who").text == "signed in as alice")
    assert page.outcome() == "Signed in as alice"
    assert page.activity()[0][:2] == ["verified", "login, with no user name"]


def test_a_prompt_takes_over_from_autofill_and_closes_when_its_token_expires(page):
    eventually(lambda: requests(page))
    assert page.press("sign-in-nameless") == "No passkey was used"
    assert page.element("explanation").text == "The challenge expired while the prompt was open."
    eventually(lambda: requests(page)[-1].get("mediation") == "conditional")


def test_a_passkey_from_an_earlier_run_is_refused_and_autofill_goes_on(page, browser):
    with demo_site() as restarted:
        browser.get("about:blank")
        set_present(browser, True)
        page = DemoPage(browser, restarted.origin)
        eventually(lambda: page.outcome() == "Refused: WEBAUTHN")
        eventually(lambda: "the token was good, the passkey was not" in str(page.activity()))
        eventually(lambda: page.autofill_offers() >= 2)

"""Autofill and prompts as time passes, in the demo."""

import pytest

from tests.browser.chromium import set_present
from tests.browser.demo_page import DemoPage
from tests.browser.stand_ins import challenges, install, mediations, requests, skip
from tests.examples.websites import demo_site
from tests.support.programs import eventually

EXPIRED = "The challenge expired while the prompt was open."
CLOSED = "The prompt was closed, or there is no passkey yet."


@pytest.fixture(scope="module")
def site():
    with demo_site() as running:
        yield running


@pytest.fixture
def page(browser, site, name):
    """Someone has registered, and is now away from their device."""
    page = DemoPage(browser, site.origin)
    assert page.register(name) == f"Registered {name}"
    set_present(browser, False)
    return page


def sign_out(page, *stand_ins):
    install(page.browser, *stand_ins)
    assert page.press("sign-out") == "Signed out"
    eventually(lambda: requests(page.browser))


def test_a_page_left_open_renews_each_challenge_before_it_expires(page, browser, name):
    assert page.element("user").get_dom_attribute("autocomplete") == "username webauthn"
    sign_out(page)
    for count in (2, 3):
        skip(browser, 0.81)
        eventually(lambda count=count: len(challenges(browser)) == count)
    assert [request.get("aborted") for request in requests(browser)] == [True, True, None]
    assert mediations(browser) == ["conditional"] * 3

    set_present(browser, True)
    skip(browser, 0.81)  # The virtual device answers only a new request.
    eventually(lambda: page.element("who").text == f"signed in as {name}")
    assert page.outcome() == f"Signed in as {name}"
    assert ["verified", "login, with no user name"] in [row[:2] for row in page.activity()[:2]]


@pytest.mark.parametrize("stand_in", ["", "giveNoCredential()"], ids=["Chromium", "no abort"])
def test_a_prompt_takes_over_from_autofill_and_closes_when_its_token_expires(
    page, browser, stand_in
):
    sign_out(page, stand_in)
    page.click("sign-in-nameless")
    eventually(lambda: mediations(browser) == ["conditional", "prompt"])
    skip(browser, 1.01)
    assert page.outcome() == "No passkey was used"
    assert page.element("explanation").text == EXPIRED
    eventually(lambda: mediations(browser) == ["conditional", "prompt", "conditional"])
    assert [request.get("aborted") for request in requests(browser)] == [True, True, None]


@pytest.mark.parametrize("button", ["sign-in-nameless", "register"])
@pytest.mark.parametrize(
    ("offset_ms", "explanation"), [(0, EXPIRED), (-100, EXPIRED), (-5000, CLOSED)]
)
def test_the_clock_decides_the_message_when_the_browser_ends_a_prompt(
    page, name, button, offset_ms, explanation
):
    sign_out(page, f"timeOutFirst({offset_ms})")
    page.type_name(f"{name}2")
    assert page.press(button) == "No passkey was used"
    assert page.element("explanation").text == explanation


def test_null_for_a_credential_counts_as_a_closed_prompt(page, browser):
    sign_out(page, "giveNoCredential(true)")
    eventually(lambda: len(requests(browser)) >= 2)
    assert len(challenges(browser)) == 1
    assert page.press("sign-in-nameless") == "No passkey was used"
    assert page.element("explanation").text == CLOSED


def test_a_passkey_from_an_earlier_run_is_refused_and_autofill_goes_on(page, browser):
    with demo_site() as restarted:
        browser.get("about:blank")
        set_present(browser, True)
        page = DemoPage(browser, restarted.origin)
        eventually(lambda: page.outcome() == "Refused: WEBAUTHN")
        eventually(lambda: "the token was good, the passkey was not" in str(page.activity()))
        eventually(lambda: page.autofill_offers() >= 2)

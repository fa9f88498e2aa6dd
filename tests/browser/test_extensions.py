"""Autofill behind a password manager's extension that ignores the abort signal."""

import pytest

from tests.browser.example_page import ExamplePage
from tests.browser.stand_ins import TTL_MS, challenges, install, mediations, requests, skip
from tests.examples.websites import example_site
from tests.support.programs import eventually

OLDEST, NEWEST = 0, -1


@pytest.fixture
def sidecar(make_sidecar):
    return make_sidecar(clock="+0").start()


@pytest.fixture
def page(browser, sidecar, name):
    with example_site("python", sidecar.socket) as site:
        yield ExamplePage(browser, site, name).register()


def wait_for_a_renewal(page, stand_in, meanwhile=lambda: None):
    install(page.browser, stand_in)
    assert page.press("sign-out") == "Signed out"
    eventually(lambda: requests(page.browser))
    meanwhile()
    skip(page.browser, 0.81)
    eventually(lambda: len(challenges(page.browser)) == 2)


def pick(page, index):
    page.browser.execute_script("pick(arguments[0])", index)
    eventually(lambda: page.text("failure") or page.text("who") == page.welcome)
    assert page.text("failure") == ""


@pytest.mark.parametrize(
    ("stand_in", "index", "prompts"),
    [
        pytest.param("ignoreSignals()", NEWEST, 0, id="answers the newest request"),
        pytest.param("ignoreSignals()", OLDEST, 1, id="answers the oldest request"),
        pytest.param("ignoreSignals(true)", OLDEST, 1, id="refuses a second request"),
    ],
)
def test_a_pick_signs_in_after_the_first_token_has_expired(page, sidecar, stand_in, index, prompts):
    wait_for_a_renewal(page, stand_in, lambda: sidecar.set_clock(f"+{TTL_MS + 1}"))
    pick(page, index)
    assert mediations(page.browser).count("prompt") == prompts


def test_a_pick_signs_in_after_its_cookie_is_gone(page, browser):
    wait_for_a_renewal(page, "ignoreSignals()", browser.delete_all_cookies)
    pick(page, OLDEST)
    assert mediations(browser) == ["conditional", "conditional", "prompt"]


def test_a_pick_for_an_aborted_request_needs_no_prompt_while_its_token_is_good(page, browser):
    wait_for_a_renewal(page, "ignoreSignals()")
    pick(page, OLDEST)
    assert mediations(browser) == ["conditional", "conditional"]


def test_a_pick_signs_in_after_the_extension_has_refused_a_prompt(page, browser):
    wait_for_a_renewal(page, "ignoreSignals(true)")
    assert page.press("sign-in") == "Failed: Already pending."
    eventually(lambda: mediations(browser)[-1] == "conditional")
    browser.execute_script("pick(0)")
    eventually(lambda: page.text("who") == page.welcome)

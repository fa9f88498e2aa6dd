"""The demo, clicked through in a real browser."""

import pytest

from tests.browser.app_page import LIFE_MS, STAND_INS
from tests.browser.demo_page import DemoPage
from tests.support.chromium import plug_in, set_present
from tests.support.programs import eventually
from tests.support.websites import demo_site


@pytest.fixture
def site():
    with demo_site() as running:
        yield running
        assert "Traceback" not in running.output


@pytest.fixture
def page(browser, site):
    """The page, once alice has registered."""
    page = DemoPage(browser, site.origin)
    assert page.register("alice") == "Registered alice"
    return page


def test_signs_in_with_and_without_a_name(page):
    key = page.key_ids()["current"]
    assert page.press("sign-in") == "Signed in as alice"
    page.type_name("somebody else")
    assert page.press("sign-in-nameless") == "Signed in as alice"
    assert page.activity()[:6] == [
        ["verified", "login, with no user name", key],
        ["issued", "login, with no user name", key],
        ["verified", "login, for a handle", key],
        ["issued", "login, for a handle", key],
        ["verified", "register alice, for a handle", key],
        ["issued", "register alice, for a handle", key],
    ]


def test_a_rotation_in_mid_login_fails_nobody(page):
    old = page.key_ids()["current"]
    page.hold_the_prompt()
    page.click("sign-in")
    eventually(page.prompt_is_open)

    keys, can_rotate = page.rotate()
    new = keys["staged"]
    assert new != old
    assert (keys, can_rotate) == ({"staged": new, "current": old}, False)
    eventually(lambda: page.key_ids() == {"current": new, "previous": old})

    page.answer_the_prompt()
    assert page.outcome() == "Signed in as alice"
    assert page.register("bob") == "Registered bob"
    assert page.activity()[:7] == [
        ["verified", "register bob, for a handle", new],
        ["issued", "register bob, for a handle", new],
        ["verified", "login, for a handle", old],
        ["key", "the key is current", new],
        ["key", "the key is previous", old],
        ["key", "the key is staged", new],
        ["issued", "login, for a handle", old],
    ]


def test_autofill_signs_in_with_a_token_from_before_a_rotation(page):
    assert page.element("user").get_dom_attribute("autocomplete") == "username webauthn"
    old = page.key_ids()["current"]
    page.hold_the_prompt()
    assert page.press("sign-out") == "Signed out"
    eventually(page.prompt_is_open)
    page.rotate()
    eventually(lambda: page.key_ids().get("previous") == old)
    page.answer_the_prompt()
    eventually(lambda: page.outcome() == "Signed in as alice")
    assert page.element("who").text == "signed in as alice"
    assert page.activity()[0] == ["verified", "login, with no user name", old]


def test_a_prompt_that_outlives_its_token_is_explained(page, browser):
    set_present(browser, False)
    browser.execute_script(f"{STAND_INS}; stopClock(); watchRequests()")
    page.click("sign-in")
    eventually(lambda: browser.execute_script("return requests.length"))
    browser.execute_script("sleep(arguments[0])", LIFE_MS)
    assert page.outcome() == "No passkey was used"
    assert page.element("explanation").text == "The challenge expired while the prompt was open."


def test_a_passkey_from_an_earlier_run_is_refused(page, browser):
    with demo_site() as restarted:
        page = DemoPage(browser, restarted.origin)
        eventually(lambda: page.outcome() == "Refused: WEBAUTHN")
        eventually(lambda: "the token was good, the passkey was not" in str(page.activity()))


def test_a_replayed_sign_in_is_refused(page):
    assert not page.element("replay").is_enabled()
    assert page.press("sign-in") == "Signed in as alice"
    assert page.press("replay") == "Refused: REPLAYED"
    assert page.activity()[0][1].startswith("REPLAYED: ")
    assert page.press("sign-in") == "Signed in as alice"


def test_a_registration_token_cannot_sign_in(page):
    assert page.press("misuse") == "Refused: PURPOSE_MISMATCH"
    assert page.activity()[0][1].startswith("PURPOSE_MISMATCH: ")


def test_a_name_belongs_to_its_first_passkey(page):
    assert page.register("alice") == "Refused: NAME_TAKEN"
    page.type_name("bob")
    assert page.press("sign-in") == "Refused: UNKNOWN_USER"


def test_a_second_passkey_needs_a_second_device(page, browser):
    assert page.press("add") == "No passkey was used"
    browser.remove_virtual_authenticator()
    plug_in(browser)
    assert page.press("add") == "Added a passkey for alice"
    assert page.press("sign-in") == "Signed in as alice"


def test_a_name_is_shown_as_text(page):
    name = '<img id="markup" src=x> Zoë 李'
    assert page.register(name) == f"Registered {name}"
    assert page.press("sign-in") == f"Signed in as {name}"
    assert page.activity()[2][1] == f"register {name}, for a handle"
    assert page.element("who").text == f"signed in as {name}"
    assert page.browser.execute_script("return document.getElementById('markup')") is None


def test_the_page_says_when_the_demo_has_stopped(page, site):
    site.process.terminate()
    eventually(lambda: page.element("link").text == "no answer")
    site.process.wait(30)
    assert page.press("sign-in") == "That did not work"


def test_a_visit_by_ip_address_is_sent_to_where_passkeys_work(browser, site):
    page = DemoPage(browser, f"http://127.0.0.1:{site.port}")
    assert browser.current_url == f"{site.origin}/"
    assert page.register("alice") == "Registered alice"

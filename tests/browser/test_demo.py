"""The demo, clicked through in a real browser."""

import os
import signal

import pytest

from tests.browser.app_page import LIFE_MS, STAND_INS
from tests.browser.demo_page import DemoPage
from tests.support.chromium import plug_in, set_present
from tests.support.programs import eventually, require, run
from tests.support.websites import DEMO, Website, demo_site


@pytest.fixture(scope="module")
def shared_site():
    with demo_site() as running:
        yield running
        assert "Traceback" not in running.output


@pytest.fixture
def site(request):
    """A test that has the fixture `own_site` may stop the demo or change its keys."""
    own = "own_site" in request.fixturenames
    return request.getfixturevalue("own_site" if own else "shared_site")


@pytest.fixture
def own_site():
    with demo_site() as running:
        yield running
        assert "Traceback" not in running.output


@pytest.fixture
def page(browser, site, name):
    """The page, once someone has registered."""
    page = DemoPage(browser, site.origin)
    assert page.register(name) == f"Registered {name}"
    return page


def test_signs_in_with_and_without_a_name(page, name):
    key = page.key_ids()["current"]
    assert page.press("sign-in") == f"Signed in as {name}"
    page.type_name("somebody else")
    assert page.press("sign-in-nameless") == f"Signed in as {name}"
    assert page.activity()[:6] == [
        ["verified", "login, with no user name", key],
        ["issued", "login, with no user name", key],
        ["verified", "login, for a handle", key],
        ["issued", "login, for a handle", key],
        ["verified", "register, for a handle", key],
        ["issued", "register, for a handle", key],
    ]


def test_a_rotation_in_mid_login_fails_nobody(page, name, own_site):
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
    assert page.outcome() == f"Signed in as {name}"
    assert page.register("bob") == "Registered bob"
    assert page.activity()[:7] == [
        ["verified", "register, for a handle", new],
        ["issued", "register, for a handle", new],
        ["verified", "login, for a handle", old],
        ["key", "the key is current", new],
        ["key", "the key is previous", old],
        ["key", "the key is staged", new],
        ["issued", "login, for a handle", old],
    ]


def test_autofill_signs_in_with_a_token_from_before_a_rotation(page, name, own_site):
    assert page.element("user").get_dom_attribute("autocomplete") == "username webauthn"
    old = page.key_ids()["current"]
    page.hold_the_prompt()
    assert page.press("sign-out") == "Signed out"
    eventually(page.prompt_is_open)
    page.rotate()
    eventually(lambda: page.key_ids().get("previous") == old)
    page.answer_the_prompt()
    eventually(lambda: page.outcome() == f"Signed in as {name}")
    assert page.element("who").text == f"signed in as {name}"
    assert page.activity()[0] == ["verified", "login, with no user name", old]


def test_a_prompt_that_outlives_its_token_is_explained(page, browser):
    set_present(browser, False)
    browser.execute_script(f"{STAND_INS}; stopClock(); watchRequests()")
    page.click("sign-in")
    eventually(lambda: browser.execute_script("return requests.length"))
    browser.execute_script("sleep(arguments[0])", LIFE_MS)
    assert (page.outcome(), page.failure()) == ("That took too long", "The challenge has expired.")


def test_the_page_follows_a_stop_and_a_restart(page, browser, own_site):
    own_site.process.terminate()
    eventually(lambda: page.element("link").text == "no answer")
    own_site.process.wait(30)
    assert page.press("sign-in") == "That did not work"
    assert page.element("who").text == "session unknown"

    set_present(browser, False)
    with Website([*DEMO, "--port", str(own_site.port)], own_site.port):
        eventually(lambda: page.outcome() == "Register or sign in")
        eventually(lambda: page.element("who").text == "signed out")
        set_present(browser, True)
        assert page.press("sign-in-nameless") == "Refused: WEBAUTHN"
        assert "the token was good, the passkey was not" in str(page.activity())


def test_a_dead_sidecar_has_no_keys(page, own_site):
    sidecar = int(run(require("pgrep"), "-P", own_site.process.pid).stdout)
    assert (list(page.key_ids()), page.element("no-keys").is_displayed()) == (["current"], False)
    os.kill(sidecar, signal.SIGKILL)
    eventually(lambda: page.element("link").text == "no answer")
    assert (page.key_ids(), page.element("no-keys").is_displayed()) == ({}, True)
    assert not page.is_enabled("rotate")


def test_a_reload_says_who_is_signed_in(page, browser, site, name):
    assert DemoPage(browser, site.origin).outcome() == f"You are {name}"


def test_a_replayed_sign_in_is_refused(page, name):
    assert not page.is_enabled("replay")
    assert page.press("sign-in") == f"Signed in as {name}"
    assert page.press("replay") == "Refused: REPLAYED"
    assert page.activity()[0][1].startswith("REPLAYED: ")
    assert page.press("sign-in") == f"Signed in as {name}"


def test_a_registration_token_cannot_sign_in(page):
    assert page.press("misuse") == "Refused: PURPOSE_MISMATCH"
    assert page.activity()[0][1].startswith("PURPOSE_MISMATCH: ")


def test_a_name_belongs_to_its_first_passkey(page, name):
    assert page.register(name) == "Refused: NAME_TAKEN"
    page.type_name("nobody")
    assert page.press("sign-in") == "Refused: UNKNOWN_USER"


def test_a_second_passkey_needs_a_second_device(page, browser, name):
    assert page.press("add") == "No passkey was used"
    browser.remove_virtual_authenticator()
    plug_in(browser)
    assert page.press("add") == f"Added a passkey for {name}"
    assert page.press("sign-in") == f"Signed in as {name}"


def test_a_name_is_shown_as_text(page):
    name = '<img id="markup" src=x> Zoë 李'
    assert page.register(name) == f"Registered {name}"
    assert page.press("sign-in") == f"Signed in as {name}"
    assert page.element("who").text == f"signed in as {name}"
    assert page.browser.execute_script("return document.getElementById('markup')") is None


def test_a_visit_by_ip_address_is_sent_to_where_passkeys_work(browser, site, name):
    page = DemoPage(browser, f"http://127.0.0.1:{site.port}")
    assert browser.current_url == f"{site.origin}/"
    assert page.register(name) == f"Registered {name}"

"""Behind a password manager's extension, which replaces `navigator.credentials`."""

import pytest

from tests.browser.app_page import LIFE_MS, RENEWAL_MS, AppPage
from tests.support.websites import example_site

OLDEST, NEWEST = 0, -1


def renew_once(app, stand_in, meanwhile=lambda: None):
    app.load(stand_in).set_present(True)
    # Moving the sidecar's clock would otherwise lengthen the timeout.
    app.offer(f"{{ begin: changed({{ timeout: {LIFE_MS} }}) }}")
    meanwhile()
    app.run(f"await sleep({RENEWAL_MS}); await pass(1000)")
    assert (app.challenges, app.errors) == (2, [])


def pick(app, index):
    app.run(f"pick({index}); await settle(); await pass(2000)")
    assert (app.outcome("autofill"), app.errors) == (app.name, [])


@pytest.mark.parametrize("kind", ["array", "view", "foreign", "inherited"])
def test_an_extensions_own_credential_is_encoded(browser, site, name, kind):
    app = AppPage(browser, site, name).load(f"copyCredentials('{kind}')").register()
    for call in ("signIn", "autofill"):
        app.run(f"start('{call}')")
        assert app.outcome(call) == name


def test_a_pick_signs_in_after_the_first_token_has_expired(browser, make_sidecar, name):
    sidecar = make_sidecar(clock="+0").start()
    lives = iter(range(1, 4))

    def expire():
        sidecar.set_clock(f"+{next(lives) * (LIFE_MS + 1)}")

    with example_site("python", sidecar.socket) as site:
        app = AppPage(browser, site, name).register()
        for stand_in, index, prompts in [
            ("ignoreSignals()", NEWEST, 0),
            ("ignoreSignals()", OLDEST, 1),
            ("ignoreSignals(true)", OLDEST, 1),
        ]:
            renew_once(app, stand_in, expire)
            pick(app, index)
            assert app.requests.count("prompt") == prompts, stand_in


def test_a_pick_signs_in_after_its_cookie_is_gone(app, browser):
    renew_once(app, "ignoreSignals()", browser.delete_all_cookies)
    pick(app, OLDEST)
    assert app.requests == ["autofill", "autofill", "prompt"]


def test_a_pick_for_an_aborted_request_needs_no_prompt_while_its_token_is_good(app):
    renew_once(app, "ignoreSignals()")
    pick(app, OLDEST)
    assert app.requests == ["autofill", "autofill"]


def test_a_pick_signs_in_after_the_extension_has_refused_a_prompt(app):
    renew_once(app, "ignoreSignals(true)")
    app.run("start('signIn')")
    assert app.outcome("signIn") == "OperationError"
    pick(app, OLDEST)


def test_a_late_pick_does_not_replace_a_prompt_that_the_user_has_opened(app):
    app.load("ignoreSignals()").set_present(True)
    app.offer("{ finish: () => held().then(() => refuse('EXPIRED')) }")
    app.run("pick(0); await settle()")
    app.set_present(False)
    app.run("start('signIn'); await settle(); release(); await pass(5000)")
    assert (app.requests, app.open_requests) == (["autofill", "prompt"], ["prompt"])
    assert app.outcomes == {}

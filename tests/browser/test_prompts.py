"""`register` and `signIn`: how prompts end, and how they share the page with autofill."""

import pytest

from tests.browser.app_page import LIFE_MS
from tests.support.programs import eventually


def test_a_prompt_pauses_autofill_which_resumes_when_the_prompt_fails(app):
    app.offer()
    app.run("start('signIn'); await pass(5000)")
    assert (app.open_requests, app.begins) == (["prompt"], 2)
    app.run("abort('signIn'); await pass(500)")
    assert (app.open_requests, app.challenges) == (["autofill"], 3)
    assert (app.outcomes, app.errors) == ({"signIn": "AbortError"}, [])


def test_autofill_resumes_when_finish_refuses_a_prompt(app):
    app.load("ignoreSignals()").set_present(True)
    app.offer()
    app.run("start('signIn', { finish: () => refuse('WEBAUTHN') })")
    assert app.outcome("signIn") == "WEBAUTHN"
    app.run("await pass(1000); pick(-1)")
    assert app.outcome("autofill") == app.name
    assert app.requests == ["autofill", "prompt", "autofill"]


@pytest.mark.parametrize("call", ["signIn", "register"])
def test_autofill_ends_when_a_prompt_succeeds(app, call):
    app.offer()
    app.set_present(True)
    app.run(f"start('{call}', {{ user: {'user + 2' if call == 'register' else 'user'} }})")
    assert app.outcome(call).startswith(app.name)
    assert app.outcome("autofill") == "undefined"
    assert (app.requests, app.read("timers.size")) == (["autofill", "prompt"], 0)


def test_autofill_waits_for_a_prompt_that_is_open(app):
    app.run("start('signIn'); await settle(); start('autofill')")
    app.run("await PublicKeyCredential.isConditionalMediationAvailable(); await pass(5000)")
    assert (app.open_requests, app.begins, app.outcomes) == (["prompt"], 1, {})
    app.run("abort('signIn'); await pass(500)")
    eventually(lambda: app.open_requests == ["autofill"])


@pytest.mark.parametrize("call", ["signIn", "register"])
def test_a_double_click_shares_one_prompt(app, call):
    app.set_present(True)
    path = "/register" if call == "register" else "/login"
    app.run(
        f"""const own = {{ user: {"user + 2" if call == "register" else "user"} }};
        const begin = () => held().then(() => routes("{path}", own.user).begin());
        start("{call}", {{ ...own, begin, id: "first" }});
        await sleep(999);
        start("{call}", {{ ...own, begin, id: "second" }});
        release()"""
    )
    assert app.outcome("first") == app.outcome("second")
    assert app.outcome("first").startswith(app.name)
    assert (app.begins, app.requests, app.read("app.finishes.length")) == (1, ["prompt"], 1)


@pytest.mark.parametrize("aborted", ["first", "second"])
def test_either_signal_of_a_double_click_closes_the_prompt(app, aborted):
    app.run("start('signIn', { id: 'first' }); start('signIn', { id: 'second' })")
    app.run(f"abort('{aborted}')")
    assert app.outcomes == {"first": "AbortError", "second": "AbortError"}
    assert app.open_requests == []


@pytest.mark.parametrize(
    "second",
    [
        pytest.param("await sleep(1000); start('signIn')", id="a second later"),
        pytest.param("start('register', { id: 'signIn', user: user + 2 })", id="another kind"),
        pytest.param("abort('first'); start('signIn')", id="after an abort"),
    ],
)
def test_another_call_replaces_the_prompt(app, second):
    app.run("start('signIn', { id: 'first' })")
    app.set_present(True)
    app.run(second)
    assert app.outcome("first") == "AbortError"
    assert app.outcome("signIn").startswith(app.name)
    assert app.challenges == 2


def test_a_finished_prompt_is_not_shared(app):
    app.set_present(True)
    for count in (1, 2):
        app.run("start('signIn')")
        assert (app.outcome("signIn"), app.challenges) == (app.name, count)


@pytest.mark.parametrize("stand_in", ["", "answerWith(never)"], ids=["Chromium", "no abort"])
def test_a_prompt_closes_when_its_token_expires(app, stand_in):
    app.load(stand_in).run(f"start('signIn'); await settle(); await sleep({LIFE_MS - 2000})")
    assert (app.open_requests, app.outcomes) == (["prompt"], {})
    app.run("await sleep(2000)")
    assert (app.open_requests, app.outcomes) == ([], {"signIn": "TimeoutError"})


@pytest.mark.parametrize(
    ("stand_in", "outcome"),
    [
        ("timeOutFirst(-100)", "TimeoutError"),
        ("timeOutFirst(-5000)", "NotAllowedError"),
        ("answerWith(() => null)", "NotAllowedError"),
    ],
)
def test_the_clock_tells_an_expired_prompt_from_a_closed_prompt(app, stand_in, outcome):
    app.load(stand_in).run("start('signIn')")
    assert app.outcome("signIn") == outcome


def test_a_prompt_rejects_with_the_error_of_begin(app):
    app.run("start('signIn', { user: 'nobody' })")
    assert (app.outcomes, app.requests) == ({"signIn": "UNKNOWN_USER"}, [])

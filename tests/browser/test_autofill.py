"""Autofill as time passes: its renewals, its pace and its failures."""

import pytest

from tests.browser.app_page import LIFE_MS, RENEWAL_MS
from tests.support.programs import eventually

DAY_MS = 86_400_000
BACKING_OFF = [2, 4, 8, 16, 30, 30]


@pytest.mark.parametrize(
    ("begin", "life_ms"),
    [
        pytest.param("changed()", LIFE_MS, id="bare"),
        pytest.param("async () => ({ publicKey: await changed()() })", LIFE_MS, id="wrapped"),
        pytest.param("changed({ timeout: undefined })", 120_000, id="no timeout"),
        pytest.param("changed({ timeout: null, extensions: null })", 120_000, id="nulls"),
    ],
)
def test_each_challenge_is_renewed_late_in_its_life(app, begin, life_ms):
    app.offer(f"{{ begin: {begin} }}")
    for count in (1, 2):
        app.run(f"await sleep({0.94 * life_ms})")
        assert app.challenges == count
        app.run(f"await sleep({0.02 * life_ms})")
        assert (app.challenges, app.open_requests) == (count + 1, ["autofill"])
    app.set_present(True)
    app.run(f"await sleep({life_ms})")  # The virtual device answers only a new request.
    assert (app.outcome("autofill"), app.errors, app.read("timers.size")) == (app.name, [], 0)


@pytest.mark.parametrize("jump_ms", [DAY_MS, -DAY_MS], ids=["sleep", "clock set back"])
def test_a_jump_of_the_clock_renews_the_challenge_once(app, jump_ms):
    app.offer()
    app.run(f"await sleep({jump_ms}); await pass(5000)")
    assert (app.challenges, app.open_requests) == (2, ["autofill"])


def test_a_new_autofill_replaces_an_older_autofill(app):
    app.offer("{ id: 'old' }")
    app.set_present(True)
    app.run("await sleep(1000); start('autofill')")
    assert (app.outcome("old"), app.outcome("autofill")) == ("undefined", app.name)


def test_a_hidden_page_asks_for_no_challenge(app, browser):
    def hide(hidden):
        if hidden:
            browser.minimize_window()
        else:
            browser.set_window_size(1120, 1000)
        eventually(lambda: app.read("document.hidden") == hidden)

    try:
        hide(True)
        app.run("start('autofill'); await PublicKeyCredential.isConditionalMediationAvailable()")
        app.run("await pass(2000)")
        assert app.begins == 0
        hide(False)
        app.run("await pass(250)")
        assert (app.begins, app.open_requests) == (1, ["autofill"])

        hide(True)  # The user may be unlocking their password manager.
        app.run("await pass(2000)")
        assert app.open_requests == ["autofill"]
        app.run(f"await sleep({DAY_MS}); await pass(2000)")
        assert (app.begins, app.open_requests) == (1, [])
    finally:
        hide(False)
    app.run("await pass(250)")
    assert (app.begins, app.open_requests) == (2, ["autofill"])


def test_an_outage_is_reported_and_slows_autofill_down_until_it_ends(app):
    app.run("window.down = true")
    app.start_autofill("{ begin: () => down ? refuse('UNAVAILABLE') : changed()() }")
    app.run("await pass(90_000)")
    assert (app.pauses, app.errors) == (BACKING_OFF, ["UNAVAILABLE"] * 7)
    app.run("down = false; await pass(30_000)")
    assert app.open_requests == ["autofill"]

    app.run(f"down = true; await sleep({RENEWAL_MS}); down = false; await pass(2000)")
    assert (app.pauses[-1], app.open_requests) == (2, ["autofill"])


@pytest.mark.parametrize(
    ("begin", "error"),
    [
        ("() => { throw new RangeError() }", "RangeError"),
        ("() => routes('/no-such-route').begin()", "NOT_FOUND"),
        ("() => undefined", "TypeError"),
        ("() => '<!doctype html>'", "TypeError"),
        ("() => new Response('{}', { status: 403 })", "TypeError"),
        ("changed({ challenge: 'not base64url!' })", "TypeError"),
        ("changed({ allowCredentials: 7 })", "TypeError"),
    ],
)
def test_a_begin_that_gives_no_usable_options_is_reported(app, begin, error):
    app.start_autofill(f"{{ begin: {begin} }}")
    app.run("await pass(6000)")
    assert (app.pauses, app.errors) == ([2, 4], [error] * 3)


def test_a_begin_that_hangs_is_reported_and_called_again(app):
    app.start_autofill("{ begin: () => app.begins.length === 1 ? never() : changed()() }")
    app.run("await pass(23_000)")
    assert (app.errors, app.open_requests) == (["TimeoutError"], ["autofill"])


def test_a_challenge_that_is_old_on_arrival_is_reported(app):
    app.start_autofill("{ begin: () => held().then(changed({ timeout: 600 })) }")
    app.run("await pass(750); release()")
    assert (app.errors, app.requests) == (["TimeoutError"], [])


def test_a_very_short_timeout_does_not_make_autofill_faster(app):
    app.start_autofill("{ begin: changed({ timeout: 1 }) }")
    app.run("await pass(4000)")
    assert app.pauses == [1] * 4


def test_the_browsers_refusal_of_the_options_is_reported(app):
    app.load("answerWith(() => Promise.reject(new DOMException('', 'SecurityError')))")
    app.start_autofill()
    app.run("await pass(6000)")
    assert (app.pauses, app.errors) == ([2, 4], ["SecurityError"] * 3)


@pytest.mark.parametrize(
    "answer", ["null", "Promise.reject(new DOMException('', 'NotAllowedError'))"]
)
def test_after_a_cancelled_pick_the_same_challenge_is_offered_again(app, answer):
    app.load(f"answerWith(() => {answer})").start_autofill()
    app.run("await pass(3000)")
    assert (len(app.requests), app.begins, app.errors) == (4, 1, [])


@pytest.mark.parametrize("reason", ["WEBAUTHN", "UNAVAILABLE"])
def test_after_each_refused_pick_autofill_returns_within_a_second(app, reason):
    app.load("answerWith(() => ({ response: {} }))")
    app.start_autofill(f"{{ finish: () => refuse('{reason}') }}")
    app.run("await pass(5000)")
    assert (app.pauses, app.errors) == ([1] * 5, [reason] * 6)


def test_picks_that_are_always_too_late_do_not_make_autofill_faster(app):
    app.load("answerWith(() => ({ response: {} }))")
    app.start_autofill("{ finish: () => refuse('NO_TOKEN') }")
    app.run("await pass(8000)")
    assert (app.pauses, app.errors) == ([1] * 8, ["NO_TOKEN"] * 4)


@pytest.mark.parametrize(
    ("begin", "pauses"), [("changed()", [1] * 7), ("() => refuse('UNAVAILABLE')", [2, 4])]
)
def test_restarts_do_not_make_autofill_faster(app, begin, pauses):
    app.load("PublicKeyCredential.isConditionalMediationAvailable = async () => true")
    app.run(
        f"""for (let restarts = 0; restarts < 70; restarts++) {{
          start("autofill", {{ begin: {begin} }});
          await settle();
          await sleep(100);
        }}"""
    )
    assert app.pauses == pauses


def test_without_on_error_a_failure_goes_to_the_console(app):
    app.run("console.error = (error) => app.errors.push(`console: ${error.message}`)")
    app.start_autofill("{ begin: changed({ challenge: '!' }), onError: undefined }")
    assert app.errors == ["console: begin() gave options whose challenge is not base64url."]


def test_an_on_error_that_throws_does_not_end_autofill(app):
    app.start_autofill("{ begin: () => refuse('UNAVAILABLE'), onError(error) { throw error } }")
    app.run("await pass(2000)")
    assert (app.begins, app.outcomes) == (2, {})

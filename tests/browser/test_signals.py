"""After its signal is aborted, a call does nothing more."""

import pytest

from tests.browser.app_page import LIFE_MS
from tests.support.programs import eventually

STOPPED = {"signIn": "AbortError", "register": "AbortError", "autofill": "undefined"}


def assert_stopped(app, call, *, begins, requests):
    assert (app.outcome(call), app.read("timers.size")) == (STOPPED[call], 0)
    app.run(f"await sleep({LIFE_MS}); await pass(5000)")
    assert (app.begins, len(app.requests), app.open_requests) == (begins, requests, [])
    assert (app.read("app.finishes"), app.errors) == ([], [])


@pytest.mark.parametrize("call", STOPPED)
def test_a_call_that_is_aborted_already_disturbs_no_other_call(app, call):
    app.offer()
    app.run(f"start('{call}', {{ id: 'late', signal: AbortSignal.abort('left') }})")
    assert app.outcomes == {"late": STOPPED[call]}
    assert (app.begins, app.open_requests) == (1, ["autofill"])


def test_an_abort_right_after_the_start_of_autofill(app):
    app.run("start('autofill'); abort('autofill')")
    assert_stopped(app, "autofill", begins=0, requests=0)


@pytest.mark.parametrize("call", ["signIn", "autofill"])
def test_an_abort_while_begin_runs(app, call):
    app.run(f"start('{call}', {{ begin: () => held().then(changed()) }})")
    eventually(lambda: app.begins)
    app.run(f"abort('{call}'); await settle(); release()")
    assert_stopped(app, call, begins=1, requests=0)


@pytest.mark.parametrize("call", STOPPED)
def test_an_abort_while_the_request_is_open(app, call):
    app.run(f"start('{call}', {{ user: {'user + 2' if call == 'register' else 'user'} }})")
    eventually(lambda: app.open_requests)
    app.run(f"abort('{call}')")
    assert_stopped(app, call, begins=1, requests=1)


def test_an_abort_in_the_pause_after_a_failure(app):
    app.start_autofill("{ begin: () => refuse('UNAVAILABLE'), onError() {} }")
    app.run("abort('autofill')")
    assert_stopped(app, "autofill", begins=1, requests=0)


def test_an_extension_answers_after_the_abort(app):
    app.load("ignoreSignals()").set_present(True)
    app.offer()
    app.run("abort('autofill'); pick(0); await settle()")
    assert_stopped(app, "autofill", begins=1, requests=1)
    app.offer()
    assert app.read("app.finishes") == []


@pytest.mark.parametrize("call", ["signIn", "autofill"])
def test_a_finish_that_is_running_still_gives_its_result(app, call):
    app.set_present(True)
    finish = "(credential) => held().then(() => routes('/login').finish(credential))"
    app.run(f"start('{call}', {{ finish: {finish} }})")
    eventually(lambda: app.read("app.finishes"))
    app.run(f"abort('{call}'); release()")
    assert app.outcome(call) == app.name


def test_a_late_pick_opens_no_prompt_after_the_abort(app):
    app.set_present(True)
    app.start_autofill("{ finish: () => held().then(() => refuse('EXPIRED')) }")
    eventually(lambda: app.read("app.finishes"))
    app.run("await pass(2000); abort('autofill'); release(); await pass(2000)")
    assert (app.outcome("autofill"), app.begins, app.errors) == ("undefined", 1, [])

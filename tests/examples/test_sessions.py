"""The session that a ceremony opens, and the second passkey that only its user may add."""

import pytest

from tests.support.authenticator import Passkey
from tests.support.visitor import refused


@pytest.fixture
def second(site):
    return Passkey(site.origin)


def test_signing_out_ends_the_session_at_the_site(bob):
    copied = dict(bob.cookies)
    assert "passkey-session" not in bob.sign_out().cookies
    bob.cookies = copied
    assert bob.post("/whoami") == refused("SIGNED_OUT")


def test_signing_in_replaces_a_planted_session(alice, bob):
    alice.cookies["passkey-session"] = bob.cookies["passkey-session"]
    assert alice.sign_in() == alice.welcome
    assert (alice.signed_in_as(), bob.signed_in_as()) == (alice.name, None)


def test_both_passkeys_sign_in(bob, second):
    options = bob.begin("add")
    assert [excluded["id"] for excluded in options["excludeCredentials"]] == [bob.passkey.id]
    assert bob.finish("add", second.create(options)) == bob.welcome
    for passkey in (second, bob.passkey):
        for name in (bob.name, ""):
            options = bob.sign_out().begin("login", user=name)
            assert bob.finish("login", passkey.get(options)) == bob.welcome
    allowed = bob.begin("login", user=bob.name)["allowCredentials"]
    assert {each["id"] for each in allowed} == {bob.passkey.id, second.id}


def test_adding_needs_a_session(alice):
    assert alice.post("/add/begin", {"user": alice.name}) == refused("SIGNED_OUT")


def test_adding_does_not_begin_on_a_page_that_shows_another_user(alice, bob):
    for shown in (alice.name, "nobody", ""):
        assert bob.post("/add/begin", {"user": shown}) == refused("USER_CHANGED", 409)
    for shown in (bob.name, None):
        assert bob.begin("add", user=shown)["user"]["id"] == bob.passkey.user_handle


def test_adding_is_for_the_signed_in_user_whatever_the_body_says(alice, bob, second):
    options = bob.begin("add")
    body = {"user": alice.name, "credential": second.create(options)}
    assert bob.post("/add/finish", body) == bob.welcome
    options = alice.begin("login", user=alice.name)
    assert alice.finish("login", second.get(options)) == refused("WEBAUTHN")


def test_adding_cannot_finish_after_signing_out(bob, second):
    answer = second.create(bob.begin("add"))
    assert bob.sign_out().finish("add", answer) == refused("SIGNED_OUT")
    assert bob.finish("login", second.get(bob.begin("login"))) == refused("WEBAUTHN")


def test_adding_cannot_finish_as_someone_else(alice, bob, second):
    answer = second.create(bob.begin("add"))
    assert bob.finish("login", alice.passkey.get(bob.begin("login"))) == alice.welcome
    assert bob.finish("add", answer) == refused("USER_MISMATCH")
    assert bob.finish("login", second.get(bob.begin("login"))) == refused("WEBAUTHN")
    assert bob.sign_in() == bob.finish("add", answer) == bob.welcome  # The token is not used up.


def test_adding_cannot_take_anothers_credential_id(alice, bob, second):
    second.raw_id = alice.passkey.raw_id
    assert bob.finish("add", second.create(bob.begin("add"))) == refused("PASSKEY_TAKEN", 409)
    assert alice.sign_in() == alice.welcome


def test_adding_cannot_be_replayed_with_another_passkey(site, bob, second):
    options = bob.begin("add")
    assert bob.finish("add", second.create(options)) == bob.welcome
    assert bob.finish("add", Passkey(site.origin).create(options)) == refused("REPLAYED")


def test_a_login_token_which_anyone_can_get_makes_no_passkey(alice, bob, second):
    for ceremony, whose, reason in [
        ("register", alice, "PURPOSE_MISMATCH"),
        ("add", bob, "PURPOSE_MISMATCH"),
        ("add", alice, "USER_MISMATCH"),
    ]:
        options = bob.begin("login", user=whose.name) | {"user": {"id": whose.passkey.user_handle}}
        assert bob.finish(ceremony, second.create(options)) == refused(reason)

"""What every recipe's routes must do. Each framework's test file inherits these tests."""

import os
import signal
from base64 import urlsafe_b64decode

import pytest

from tests.recipes.projects import DOMAIN, ORIGINS
from tests.recipes.visitors import Visitor, new_name
from tests.support.authenticator import PRESENT, Passkey
from tests.support.programs import eventually
from tests.support.vectors import base64url

ROUTES = ["login/begin", "login/finish", "add/begin", "add/finish"]


class ServerChecks:
    @pytest.fixture
    def alice(self, site):
        """Has a passkey, and is signed out."""
        return Visitor(site).enter().add_passkey().leave()

    @pytest.fixture
    def bob(self, site):
        """Has no passkey, and is signed in."""
        return Visitor(site).enter()

    def test_a_login_works_once_and_only_with_its_cookie(self, site, alice):
        answer = alice.assertion()
        assert Visitor(site).finish("login", answer) == "NO_TOKEN"
        assert alice.signed_in_as() == ""
        assert alice.finish("login", answer) == "OK"
        assert alice.signed_in_as() == alice.name
        assert alice.leave().finish("login", answer) == "REPLAYED"
        assert alice.signed_in_as() == ""

    @pytest.mark.parametrize("ceremony", ["login", "add"])
    def test_a_token_lives_for_ten_minutes(self, bob, ceremony):
        assert 540_000 < bob.call(f"{ceremony}/begin")["timeout"] <= 600_000

    def test_an_https_origin_gets_a_host_cookie(self, public_site):
        alice = Visitor(public_site).enter().add_passkey().leave()
        assert alice.sign_in() == "OK"
        cookies = alice.challenge_cookies().items()
        assert {(name[:7], cookie["secure"]) for name, cookie in cookies} == {("__Host-", True)}

    @pytest.mark.parametrize("origins", [ORIGINS, ORIGINS[::-1]], ids=["bare", "www"])
    def test_a_passkey_from_one_origin_signs_in_on_the_other(self, public_site, origins):
        alice = Visitor(public_site).enter()
        assert alice.call("add/begin")["rp"]["id"] == alice.call("login/begin")["rpId"] == DOMAIN
        alice.origin = alice.passkey.origin = origins[0]
        alice.add_passkey().leave()
        alice.origin = alice.passkey.origin = origins[1]
        assert (alice.sign_in(), alice.signed_in_as()) == ("OK", alice.name)
        alice.leave().passkey.origin = "https://shop.example.com"
        assert (alice.sign_in(), alice.signed_in_as()) == ("WEBAUTHN", "")

    @pytest.mark.parametrize(
        ("header", "value", "status"),
        [
            ("Origin", "http://localhost:1", 403),
            ("Origin", "null", 403),
            ("Origin", None, 403),
            ("Content-Type", "text/plain; application/json", 415),
            ("Content-Type", None, 415),
        ],
    )
    def test_another_sender_can_neither_begin_nor_finish(self, alice, header, value, status):
        answer = alice.assertion()
        before = alice.challenge_cookies()
        for route in ROUTES:
            assert alice.send(route, answer, **{header: value})[0].status == status
        assert (alice.signed_in_as(), alice.challenge_cookies()) == ("", before)
        with_charset = {"Content-Type": "application/json; charset=utf-8"}
        assert alice.send("login/finish", answer, **with_charset)[0].status == 200

    def test_the_routes_take_only_a_post(self, bob):
        for route in ROUTES:
            assert bob.request("GET", f"/passkeys/{route}")[0].status == 405

    @pytest.mark.parametrize(
        ("cross_origin", "top_origin", "outcome"),
        [
            (True, "https://shop.example.com", "OK"),
            (True, "https://other.example", "WEBAUTHN"),
            (True, None, "WEBAUTHN"),
            (False, "https://other.example", "WEBAUTHN"),
        ],
    )
    def test_only_a_listed_site_may_frame_the_page(
        self, public_site, cross_origin, top_origin, outcome
    ):
        alice, bob = Visitor(public_site).enter().add_passkey(), Visitor(public_site).enter()
        for passkey in (alice.leave().passkey, bob.passkey):
            passkey.cross_origin, passkey.top_origin = cross_origin, top_origin
        assert alice.sign_in() == bob.finish("add", bob.registration()) == outcome

    def test_by_default_no_site_may_frame_the_page(self, alice):
        alice.passkey.cross_origin, alice.passkey.top_origin = True, "https://shop.example.com"
        assert (alice.sign_in(), alice.signed_in_as()) == ("WEBAUTHN", "")

    def test_a_passkey_follows_a_renamed_user(self, site, alice):
        renamed = new_name()
        alice.enter().visit(f"/rename?name={renamed}").leave()
        successor = Visitor(site).enter(alice.name).add_passkey()
        assert successor.passkey.user_handle != alice.passkey.user_handle
        assert (alice.sign_in(), alice.signed_in_as()) == ("OK", renamed)
        assert alice.call("add/begin")["user"]["name"] == renamed

    def test_a_deleted_users_passkey_does_not_pass_on_with_the_name(self, site, alice):
        alice.enter().visit("/delete")
        assert Visitor(site).enter(alice.name).call("add/begin")["excludeCredentials"] == []
        assert alice.sign_in() in ("WEBAUTHN", "INACTIVE")
        assert alice.signed_in_as() == ""

    def test_a_disabled_user_cannot_sign_in(self, alice):
        alice.enter().visit("/disable")
        assert (alice.sign_in(), alice.signed_in_as()) == ("INACTIVE", "")

    def test_ids_that_differ_only_in_letter_case_stay_distinct(self, site):
        lower, upper = Visitor(site), Visitor(site)
        lower.passkey.raw_id = urlsafe_b64decode("abcd" * 8)
        upper.passkey.raw_id = urlsafe_b64decode("ABCD" * 8)
        for user in (lower, upper):
            user.enter().add_passkey().leave()
        for user in (lower, upper):
            assert (user.sign_in(), user.signed_in_as()) == ("OK", user.name)

    def test_a_login_token_adds_no_passkey(self, bob):
        options = bob.call("add/begin")
        login = {"challenge": bob.call("login/begin")["challenge"]}
        assert bob.finish("add", bob.passkey.create(options | login)) == "USER_MISMATCH"

    def test_a_token_for_adding_signs_no_one_in(self, alice):
        options = alice.enter().call("add/begin")
        assert alice.leave().finish("login", alice.passkey.get(options)) == "PURPOSE_MISMATCH"

    def test_only_the_user_who_began_can_add_the_passkey(self, bob):
        answer = bob.registration()
        assert bob.leave().finish("add", answer) == "SIGNED_OUT"
        assert bob.call("add/begin") == {"reason": "SIGNED_OUT"}
        assert bob.enter("someone-else").finish("add", answer) == "USER_MISMATCH"
        assert bob.leave().sign_in() == "WEBAUTHN"
        assert bob.enter().finish("add", answer) == "OK"

    def test_a_registered_id_cannot_be_taken_over(self, alice, bob):
        bob.passkey.raw_id = alice.passkey.raw_id
        assert bob.finish("add", bob.registration()) == "PASSKEY_TAKEN"
        assert alice.sign_in() == "OK"
        assert alice.signed_in_as() == alice.name

    @pytest.mark.parametrize(("length", "outcome"), [(1023, "OK"), (1024, "WEBAUTHN")])
    def test_the_length_of_an_id_is_limited(self, bob, length, outcome):
        bob.passkey.raw_id = bytes(length)
        assert bob.finish("add", bob.registration()) == outcome
        assert bob.leave().sign_in() == outcome

    def test_a_user_has_one_random_handle_and_known_passkeys_are_excluded(self, alice, bob):
        mine, other = alice.enter().call("add/begin"), bob.call("add/begin")
        assert alice.passkey.user_handle == mine["user"]["id"] != other["user"]["id"]
        assert len(urlsafe_b64decode(mine["user"]["id"] + "=")) == 32
        assert [known["id"] for known in mine["excludeCredentials"]] == [alice.passkey.id]
        assert other["excludeCredentials"] == []

    @pytest.mark.parametrize(
        ("attribute", "value"),
        [
            ("user_handle", None),
            ("user_handle", base64url(bytes(32))),
            ("raw_id", b"unknown"),
            ("key", Passkey("http://localhost").key),
            ("origin", "http://localhost:1"),
            ("rp_id", "example.com"),
            ("flags", PRESENT),
            ("count_step", 0),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_a_wrong_answer_signs_no_one_in(self, alice, attribute, value):
        assert alice.sign_in() == "OK"
        setattr(alice.leave().passkey, attribute, value)
        assert (alice.sign_in(), alice.signed_in_as()) == ("WEBAUTHN", "")

    def test_a_new_passkey_must_verify_its_user(self, bob):
        bob.passkey.flags = PRESENT
        assert bob.finish("add", bob.registration()) == "WEBAUTHN"

    @pytest.mark.parametrize("ceremony", ["login", "add"])
    def test_an_unreadable_credential_is_refused(self, bob, ceremony):
        for broken in (None, [], {"id": 1}, {"id": "a", "response": {"clientDataJSON": 1}}):
            assert bob.finish(ceremony, broken) in ("BAD_REQUEST", "INVALID_ARGUMENT")
        assert bob.finish(ceremony, "a" * 128 * 1024) == "TOO_LARGE"

    def test_an_outage_is_not_a_rejection(self, alice, shared_sidecar):
        answer = alice.assertion()
        shared_sidecar.process.send_signal(signal.SIGSTOP)
        try:
            assert (alice.finish("login", answer), alice.signed_in_as()) == ("UNAVAILABLE", "")
        finally:
            shared_sidecar.process.send_signal(signal.SIGCONT)
        eventually(lambda: alice.sign_in() == "OK")


class TableChecks:
    """For FastAPI and Next.js, whose tables have the same columns."""

    def test_a_passkey_that_was_moved_from_the_old_recipe_signs_in(self, site, mariadb):
        """The row has the values that the docs give, with the old recipe's random handle."""
        alice = Visitor(site).enter().add_passkey().leave()
        first_id = alice.passkey.id
        alice.passkey.user_handle, alice.passkey.raw_id = base64url(os.urandom(32)), b"old"
        mariadb.execute(f"""
            UPDATE passkeys SET handle = '{alice.passkey.user_handle}',
                credential_id = '{alice.passkey.id}', id = SHA2('{alice.passkey.id}', 256)
            WHERE credential_id = '{first_id}'
        """)
        assert (alice.sign_in(), alice.signed_in_as()) == ("OK", alice.name)

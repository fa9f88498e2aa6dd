"""Who gets in, and who does not, at each language's example and at the demo."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.authenticator import BACKED_UP, BACKUP_ELIGIBLE, PRESENT, VERIFIED
from tests.support.programs import eventually
from tests.support.vectors import base64url, from_base64url
from tests.support.visitor import Visitor, refused

FAULTS = pytest.mark.parametrize(
    ("attribute", "value"),
    [
        ("origin", "http://localhost:1"),
        ("rp_id", "other.invalid"),
        ("cross_origin", True),
        ("top_origin", "https://other.invalid"),
        pytest.param("flags", PRESENT, id="user not verified"),
        pytest.param("flags", VERIFIED, id="user not present"),
    ],
)


def ids(descriptors):
    return sorted(descriptor["id"] for descriptor in descriptors or [])


def user_id(cookie):
    return json.loads(from_base64url(cookie.value.split(".")[0]))["u"]


class TestRegistering:
    def test_signs_in(self, newcomer):
        assert newcomer.post("/whoami") == refused("SIGNED_OUT")
        assert newcomer.register().signed_in_as() == newcomer.name

    def test_asks_for_a_passkey_that_works_without_a_name(self, newcomer):
        selection = newcomer.begin("register", user=newcomer.name)["authenticatorSelection"]
        assert (selection["residentKey"], selection["userVerification"]) == ("required",) * 2

    def test_the_handle_is_random_and_kept_and_the_tokens_user_id(self, newcomer):
        unused, options = (newcomer.begin("register", user=newcomer.name) for _ in range(2))
        handle = options["user"]["id"]
        assert handle not in (unused["user"]["id"], options["challenge"])
        assert len(from_base64url(handle)) == 32
        assert newcomer.finish("register", newcomer.passkey.create(options)) == newcomer.welcome
        adding, login = newcomer.begin("add"), newcomer.begin("login", user=newcomer.name)
        assert adding["user"]["id"] == handle
        assert {user_id(newcomer.token_cookie(o)) for o in (options, adding, login)} == {handle}

    def test_with_anothers_credential_id_is_refused(self, alice, newcomer):
        newcomer.passkey.raw_id = alice.passkey.raw_id
        assert newcomer.finish("register", newcomer.registration()) == refused("PASSKEY_TAKEN", 409)
        assert newcomer.signed_in_as() is None
        assert newcomer.post("/login/begin", {"user": newcomer.name}) == refused("UNKNOWN_USER")
        assert alice.sign_in() == alice.welcome

    def test_anothers_credential_id_cannot_hide_behind_a_new_one(self, alice, newcomer):
        disguise = {"id": newcomer.passkey.id, "rawId": newcomer.passkey.id}
        newcomer.passkey.raw_id = alice.passkey.raw_id
        assert newcomer.finish("register", newcomer.registration() | disguise)[0] in (401, 409)
        assert alice.sign_in() == alice.welcome

    @pytest.mark.parametrize(("length", "status"), [(0, 401), (1023, 200), (1024, 401)])
    def test_a_credential_id_has_a_limit(self, newcomer, length, status):
        disguise = {} if length else {"id": newcomer.passkey.id, "rawId": newcomer.passkey.id}
        newcomer.passkey.raw_id = b"x" * length
        assert newcomer.finish("register", newcomer.registration() | disguise)[0] == status

    def test_a_taken_name_stays_its_owners(self, site, newcomer):
        rival = Visitor(site)
        rival.name = newcomer.name
        begun_before = rival.registration()
        newcomer.register()
        assert rival.post("/register/begin", {"user": rival.name}) == refused("NAME_TAKEN", 409)
        assert rival.finish("register", begun_before) == refused("NAME_TAKEN", 409)
        assert rival.sign_in() == refused("WEBAUTHN")
        assert newcomer.sign_in() == newcomer.welcome

    @pytest.mark.parametrize("shared", ["name", "credential id"])
    def test_of_simultaneous_rivals_one_wins(self, site, shared):
        first, *others = rivals = [Visitor(site) for _ in range(4)]
        for rival in others:
            if shared == "name":
                rival.name = first.name
            else:
                rival.passkey.raw_id = first.passkey.raw_id
        answers = [rival.registration() for rival in rivals]
        with ThreadPoolExecutor(4) as pool:
            outcomes = pool.map(Visitor.finish, rivals, ["register"] * 4, answers)
        assert sorted(status for status, _ in outcomes) == [200, 409, 409, 409]

    def test_cannot_finish_under_another_name(self, newcomer):
        registration = newcomer.registration()
        newcomer.name += "2"
        assert newcomer.finish("register", registration) == refused("PURPOSE_MISMATCH")

    def test_cannot_finish_with_anothers_handle(self, alice, newcomer):
        options = newcomer.begin("register", user=newcomer.name)
        cookie = newcomer.token_cookie(options)
        payload, signature = cookie.value.split(".")
        handles = options["user"]["id"].encode(), alice.passkey.user_handle.encode()
        swapped = f"{base64url(from_base64url(payload).replace(*handles))}.{signature}"
        answer = newcomer.passkey.create(options)
        outcome = newcomer.finish("register", answer, Cookie=f"{cookie.key}={swapped}")
        assert outcome == refused("INVALID_SIGNATURE")

    def test_a_replay_is_refused(self, newcomer):
        registration = newcomer.registration()
        assert newcomer.finish("register", registration) == newcomer.welcome
        assert newcomer.finish("register", registration) == refused("REPLAYED")

    @FAULTS
    def test_a_faulty_answer_is_refused(self, newcomer, attribute, value):
        setattr(newcomer.passkey, attribute, value)
        assert newcomer.finish("register", newcomer.registration()) == refused("WEBAUTHN")


class TestSigningIn:
    @pytest.mark.parametrize("body", [{}, {"user": ""}, {"user": " "}, {"user": None}], ids=str)
    def test_without_a_name(self, alice, body):
        options = alice.begin("login", **body)
        assert (ids(options.get("allowCredentials")), options["userVerification"]) == (
            [],
            "required",
        )
        assert alice.finish("login", alice.passkey.get(options)) == alice.welcome
        assert alice.signed_in_as() == alice.name

    def test_with_a_name(self, alice):
        options = alice.begin("login", user=alice.name)
        assert ids(options["allowCredentials"]) == [alice.passkey.id]
        assert alice.finish("login", alice.passkey.get(options)) == alice.welcome

    @pytest.mark.parametrize("named", [True, False])
    def test_anothers_user_handle_is_refused(self, alice, bob, named):
        alice.passkey.user_handle = bob.passkey.user_handle
        assert alice.sign_in(user=alice.name * named) == refused("WEBAUTHN")
        assert alice.signed_in_as() is None

    @pytest.mark.parametrize("handle", [None, ""])
    def test_no_user_handle_needs_a_name(self, alice, handle):
        alice.passkey.user_handle = handle
        assert alice.sign_in() == refused("WEBAUTHN")
        assert alice.sign_in(user=alice.name) == alice.welcome

    def test_as_another_with_ones_own_passkey_is_refused(self, alice, bob):
        for handle in (alice.passkey.user_handle, bob.passkey.user_handle, None):
            alice.passkey.user_handle = handle
            assert alice.sign_in(user=bob.name) == refused("WEBAUTHN")

    def test_anothers_credential_id_and_handle_need_their_key(self, alice, bob):
        alice.passkey.raw_id, alice.passkey.user_handle = (
            bob.passkey.raw_id,
            bob.passkey.user_handle,
        )
        assert alice.sign_in() == refused("WEBAUTHN")

    def test_a_replay_is_refused_even_with_no_counter(self, alice):
        alice.passkey.count_step = 0
        assertion = alice.assertion()
        assert alice.finish("login", assertion) == alice.welcome
        assert alice.sign_out().finish("login", assertion) == refused("REPLAYED")
        assert alice.signed_in_as() is None

    def test_of_simultaneous_replays_one_gets_in(self, alice):
        alice.passkey.count_step = 0
        options = alice.begin("login")
        cookie, body = alice.token_cookie(options), {"credential": alice.passkey.get(options)}

        def send(_):
            return alice.site.post("/login/finish", body, Cookie=f"{cookie.key}={cookie.value}")[0]

        with ThreadPoolExecutor(4) as pool:
            assert sorted(pool.map(send, range(4))) == [200, 401, 401, 401]

    def test_a_synced_passkey_needs_no_counter(self, newcomer):
        newcomer.passkey.count_step = 0
        newcomer.passkey.flags |= BACKUP_ELIGIBLE | BACKED_UP
        newcomer.register()
        assert [newcomer.sign_in(), newcomer.sign_in()] == [newcomer.welcome] * 2

    def test_a_passkey_may_have_an_rsa_key_as_windows_makes_them(self, newcomer):
        own, other = (rsa.generate_private_key(65537, 2048) for _ in range(2))
        newcomer.passkey.key = own
        assert newcomer.register().sign_in() == newcomer.welcome
        newcomer.passkey.key = other
        assert newcomer.sign_in() == refused("WEBAUTHN")

    def test_a_counter_that_does_not_rise_is_a_clone(self, alice):
        assert alice.sign_in() == alice.welcome
        alice.passkey.count_step = 0
        assert alice.sign_in() == refused("WEBAUTHN")

    @pytest.mark.parametrize("ceremony", ["register", "add"])
    def test_another_ceremonys_token_is_refused(self, bob, ceremony):
        options = bob.begin(ceremony, user=bob.name if ceremony == "add" else "nobody")
        assert bob.finish("login", bob.passkey.get(options)) == refused("PURPOSE_MISMATCH")

    def test_an_altered_signature_is_refused_and_uses_the_token_up(self, alice):
        genuine = alice.assertion()
        altered = bytearray(from_base64url(genuine["response"]["signature"]))
        altered[-1] ^= 1
        forged = genuine | {"response": genuine["response"] | {"signature": base64url(altered)}}
        assert alice.finish("login", forged) == refused("WEBAUTHN")
        assert alice.finish("login", genuine) == refused("REPLAYED")

    @FAULTS
    def test_a_faulty_answer_is_refused(self, alice, attribute, value):
        setattr(alice.passkey, attribute, value)
        assert alice.sign_in() == refused("WEBAUTHN")


def test_no_ceremony_finishes_in_a_frame_on_another_sites_page(bob, newcomer):
    for visitor in (bob, newcomer):
        visitor.passkey.cross_origin, visitor.passkey.top_origin = True, "https://other.invalid"
    assert newcomer.finish("register", newcomer.registration()) == refused("WEBAUTHN")
    assert bob.finish("add", newcomer.passkey.create(bob.begin("add"))) == refused("WEBAUTHN")
    assert bob.sign_in() == refused("WEBAUTHN")


@pytest.mark.parametrize("ceremony", ["register", "login"])
def test_the_log_says_why_webauthn_refused_in_one_line(site, alice, newcomer, ceremony):
    visitor, start = (alice if ceremony == "login" else newcomer), len(site.output)
    visitor.passkey.origin = "http://localhost:1\nforged line"
    answer = visitor.assertion() if ceremony == "login" else visitor.registration()
    assert visitor.finish(ceremony, answer) == refused("WEBAUTHN")
    eventually(lambda: "WebAuthn refused: " in site.output[start:])
    logged = site.output[start:]
    assert "origin" in logged.partition("WebAuthn refused: ")[2].splitlines()[0].lower()
    assert "\nforged line" not in logged

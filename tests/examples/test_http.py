"""The token's cookie, and the requests that a site must not act on."""

import json
import re

import pytest

from tests.support.programs import ROOT, eventually
from tests.support.vectors import base64url
from tests.support.visitor import refused

PATHS = [f"/{c}/{step}" for c in ("register", "add", "login") for step in ("begin", "finish")]
PATHS += ["/logout", "/whoami"]


def test_the_token_travels_only_in_a_cookie_that_scripts_and_other_sites_cannot_use(bob):
    options = bob.begin("login")
    token = bob.token_cookie(options)
    assert token.value.rpartition(".")[2] not in json.dumps(options)
    assert 600 < int(token["max-age"]) <= 660
    for cookie in (token, bob.cookies["passkey-session"]):
        assert (cookie["httponly"], cookie["samesite"], cookie["path"]) == (True, "Strict", "/")


def test_every_ceremony_has_ten_minutes(bob):
    for options in (bob.begin("register", user="nobody"), bob.begin("login"), bob.begin("add")):
        assert 540_000 < options["timeout"] <= 600_000


def test_another_browser_cannot_finish(alice, bob, newcomer):
    login, registration = alice.assertion(), newcomer.registration()
    bob.begin("login")
    assert bob.finish("login", login) == refused("NO_TOKEN")
    body = {"user": newcomer.name, "credential": registration}
    assert bob.post("/register/finish", body) == refused("NO_TOKEN")
    assert bob.signed_in_as() == bob.name
    assert alice.finish("login", login) == alice.welcome
    assert newcomer.finish("register", registration) == newcomer.welcome


def test_a_token_in_the_body_counts_for_nothing(alice, newcomer):
    options = alice.begin("login")
    token = alice.token_cookie(options).value
    body = {"token": token, "credential": alice.passkey.get(options)}
    assert newcomer.post("/login/finish", body) == refused("NO_TOKEN")


def test_a_token_is_bound_to_its_challenge_and_its_signature(alice):
    options = alice.begin("login")
    own, other = alice.token_cookie(options), alice.token_cookie(alice.begin("login"))
    for value, reason in [
        (other.value, "CHALLENGE_MISMATCH"),
        (f"{own.value.rpartition('.')[0]}.{other.value.rpartition('.')[2]}", "INVALID_SIGNATURE"),
        ("x.y", "MALFORMED_TOKEN"),
    ]:
        outcome = alice.finish("login", alice.passkey.get(options), Cookie=f"{own.key}={value}")
        assert outcome == refused(reason)


@pytest.mark.parametrize("order", [1, -1])
def test_two_tabs_both_finish(alice, order):
    tabs = [alice.begin("login"), alice.begin("login", user=alice.name)]
    for options in tabs[::order]:
        assert alice.finish("login", alice.passkey.get(options)) == alice.welcome


def test_reloading_a_page_piles_up_no_more_than_4096_bytes_of_tokens(bob):
    tabs = [bob.begin("login") for _ in range(25)]
    tokens = [f"{n}={c.value}; " for n, c in bob.cookies.items() if n != "passkey-session"]
    assert 4096 - len(tokens[0]) < len("".join(tokens)) <= 4096
    assert bob.signed_in_as() == bob.name
    assert bob.finish("login", bob.passkey.get(tabs[-len(tokens) - 1])) == refused("NO_TOKEN")
    assert bob.finish("login", bob.passkey.get(tabs[-len(tokens)])) == bob.welcome


def test_other_apps_cookies_do_no_harm(alice):
    options = alice.begin("login")
    own = alice.token_cookie(options)
    header = f'prefs={{"a": [1, "b c"]}}; flag; x{own.key}=1; {own.key}={own.value}; é=%'
    assert alice.finish("login", alice.passkey.get(options), Cookie=header) == alice.welcome


@pytest.mark.parametrize("before", ["a=b,", "a=b, ", "a=", "x", "\xa0"], ids=ascii)
def test_a_cookie_hidden_in_another_is_not_read(bob, before):
    options = bob.begin("login")
    token, session = bob.token_cookie(options), bob.cookies["passkey-session"]
    header = "; ".join(f"{before}{cookie.key}={cookie.value}" for cookie in (token, session))
    header = f"first=1; {header}"
    assert bob.finish("login", bob.passkey.get(options), Cookie=header) == refused("NO_TOKEN")
    assert bob.post("/whoami", Cookie=header) == refused("SIGNED_OUT")


def test_cookies_may_come_in_several_headers(bob):
    options = bob.begin("login")
    token, body = bob.token_cookie(options), {"credential": bob.passkey.get(options)}
    headers = {"Cookie": "a=b", "cookie": f"{token.key}={token.value}", "COOKIE": "c=d"}
    assert bob.site.post("/login/finish", body, **headers) == bob.welcome


@pytest.mark.parametrize(
    ("headers", "refusal"),
    [
        ({"Origin": "http://other.invalid"}, refused("FOREIGN_ORIGIN", 403)),
        ({"Origin": "http://localhost:1"}, refused("FOREIGN_ORIGIN", 403)),
        ({"Origin": "null"}, refused("FOREIGN_ORIGIN", 403)),
        ({"Origin": None}, refused("FOREIGN_ORIGIN", 403)),
        ({"Content-Type": "text/plain"}, refused("NOT_JSON", 415)),
        ({"Content-Type": "text/plain; application/json"}, refused("NOT_JSON", 415)),
        ({"Content-Type": None}, refused("NOT_JSON", 415)),
    ],
    ids=str,
)
def test_what_another_site_could_post_is_refused_even_with_the_cookies(bob, headers, refusal):
    body = {"user": bob.name, "credential": bob.assertion()}
    assert [bob.post(path, body, **headers) for path in PATHS] == [refusal] * len(PATHS)
    assert bob.signed_in_as() == bob.name
    assert bob.post("/login/finish", body) == bob.welcome


def test_the_log_says_which_origin_was_refused_and_which_is_expected(site):
    assert site.post("/whoami", Origin="http://localhost:2") == refused("FOREIGN_ORIGIN", 403)
    line = f"FOREIGN_ORIGIN: expected {site.origin}, not .?http://localhost:2"
    eventually(lambda: re.search(line, site.output))


def test_an_unknown_route_is_404(site):
    assert site.post("/nowhere") == refused("NOT_FOUND", 404)


def test_the_browser_library_is_served(site):
    response, content = site.request("GET", "/passkey-signer-browser.js")
    assert response.getheader("Content-Type").startswith("text/javascript")
    assert content == (ROOT / "client/browser/passkey-signer-browser.js").read_bytes()


def test_json_may_name_its_charset(bob):
    assert bob.post("/whoami", **{"Content-Type": "application/json; charset=utf-8"}) == bob.welcome


def test_answers_are_not_cached_and_the_page_cannot_be_framed(site):
    assert site.request("POST", "/login/begin", "{}")[0].getheader("Cache-Control") == "no-store"
    assert "frame-ancestors 'none'" in site.request("GET", "/")[0].getheader(
        "Content-Security-Policy"
    )


@pytest.mark.parametrize(
    "body",
    ["", "not JSON", "[]", "null", '"x"', "{} {}", pytest.param("[" * 60_000, id="deep")],
)
def test_a_body_that_is_no_json_object_is_400(site, body):
    assert site.request("POST", "/login/begin", body)[0].status == 400


def test_a_name_that_is_not_utf8_is_400(site):
    assert site.request("POST", "/register/begin", b'{"user": "a\xff"}')[0].status == 400


def test_an_oversized_body_is_413(site):
    def padded(size):
        return site.request("POST", "/login/begin", "{}".ljust(size))[0].status

    assert (padded(64 * 1024), padded(64 * 1024 + 1)) == (200, 413)


def test_an_answer_without_a_challenge_is_400(bob):
    client_data = [b"not JSON", b"[]", b"null", b"{}", b'{"challenge": 7}']
    answers = [None, 7, {}, {"response": []}, {"response": {"clientDataJSON": "!"}}]
    answers += [{"response": {"clientDataJSON": base64url(each)}} for each in client_data]
    for ceremony in ("register", "add", "login"):
        for answer in answers:
            assert bob.finish(ceremony, answer) == refused("BAD_REQUEST", 400), answer


@pytest.mark.parametrize("junk", [None, 7, {}, "", "AAAA", "!"], ids=repr)
def test_a_broken_answer_to_a_good_token_is_refused(alice, newcomer, junk):
    for visitor, ceremony, answer, field in [
        (newcomer, "register", newcomer.registration(), "attestationObject"),
        (alice, "login", alice.assertion(), "authenticatorData"),
        (alice, "login", alice.assertion(), "signature"),
        (alice, "login", alice.assertion(), "userHandle"),
    ]:
        answer["response"][field] = junk
        assert visitor.finish(ceremony, answer) == refused("WEBAUTHN"), field
    broken = alice.assertion() | {"id": junk, "rawId": junk}
    assert alice.finish("login", broken) == refused("WEBAUTHN")

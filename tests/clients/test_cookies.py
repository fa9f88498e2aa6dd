"""What every language's ChallengeCookies promises, checked the same way in each."""

import functools
import json
from contextlib import ExitStack

import pytest

from tests.clients.cookie_browser import Browser, challenge_of
from tests.clients.drivers import LANGUAGES, Driver, every_client, outcome
from tests.support.programs import ROOT
from tests.support.sidecar import Sidecar
from tests.support.vectors import base64url, from_base64url

VECTORS = json.loads((ROOT / "tests/vectors/cookies.json").read_text("utf-8"))
EXPIRED = "Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT"
USERS = ["", "j.doe", "alice@example.com", "auth0|123", "山田🙂", 'a"b\\c; =,\n\0\u2028', "é" * 512]


def drivers_on(sidecar):
    with ExitStack() as stack:
        yield functools.cache(lambda name: stack.enter_context(Driver(name, sidecar.socket)))


@pytest.fixture(scope="module")
def driver_of(shared_sidecar):
    yield from drivers_on(shared_sidecar)


@pytest.fixture(scope="module")
def vector_driver_of(shared_sidecar):
    env = {"PASSKEY_CHALLENGE_SECRET": VECTORS["secret"]}
    folder = shared_sidecar.socket.parent / "vectors"
    with Sidecar(folder, "--replay-store", "off", env=env, clock=VECTORS["now_ms"]) as sidecar:
        yield from drivers_on(sidecar)


def run_vectors(driver, op, cases, encoding="utf-8"):
    """Each case with its reply, after checking every outcome."""
    answers = ("name", "expect", "deleted", "message", "user_id" if op == "finish" else "")
    calls = [{"op": op} | {key: case[key] for key in case.keys() - answers} for case in cases]
    for call in calls:
        wire = [header.encode(encoding) for header in call["cookie_headers"]]
        call["cookie_headers"] = [header.decode("latin-1") for header in wire]
    replies = driver.call_all(calls)
    pairs = list(zip(cases, replies, strict=True))
    assert {c["name"]: outcome(reply) for c, reply in pairs if outcome(reply) != c["expect"]} == {}
    for case, reply in pairs:
        assert reply.get("message", "").startswith(case.get("message", "")), case["name"]
    return [(case, reply) for case, reply in pairs if case["expect"] == "OK"]


@every_client
def test_the_vectors_of_finish(vector_driver_of, language):
    for case, reply in run_vectors(vector_driver_of(language), "finish", VECTORS["finish"]):
        assert reply["user_id"] == case["user_id"], case["name"]
        assert reply["challenge"] == challenge_of(reply) == VECTORS["challenge"], case["name"]


@every_client
@pytest.mark.parametrize(("group", "encoding"), [("begin", "utf-8"), ("begin_latin1", "latin-1")])
def test_the_vectors_of_begin(vector_driver_of, language, group, encoding):
    for case, reply in run_vectors(vector_driver_of(language), "begin", VECTORS[group], encoding):
        prefix, secure = ("__Host-", "; Secure") if case["secure"] else ("", "")
        attributes = f"Path=/; HttpOnly; SameSite=Strict{secure}"
        *deletions, new = reply["set_cookies"]
        expected = [f"{name}=; {EXPIRED}; {attributes}" for name in case["deleted"]]
        assert deletions == expected, case["name"]
        token = new.partition(";")[0].partition("=")[2]
        assert new == f"{prefix}passkey-{challenge_of(reply)}={token}; Max-Age=60; {attributes}"
        assert json.loads(from_base64url(token.partition(".")[0]))["u"] == case["user_id"]
        assert (reply["challenge"], reply["timeout_ms"]) == (challenge_of(reply), 1)


@every_client
def test_a_header_that_was_decoded_as_utf_8_counts_as_its_bytes(vector_driver_of, language):
    """aiohttp, Sanic and serverless hosts give such text."""
    cases = [case for case in VECTORS["begin"] if case["name"].startswith("UTF-8 counts")]
    replies = vector_driver_of(language).call_all(
        [
            {
                "op": "begin",
                "secure": True,
                "purpose": "login",
                "cookie_headers": case["cookie_headers"],
            }
            for case in cases
        ]
    )
    assert [len(reply["set_cookies"]) - 1 for reply in replies] == [0, 1]


@every_client
def test_the_cookie_headers_have_a_limit_in_all(driver_of, language):
    driver, browser = driver_of(language), Browser()
    [begun] = browser.begin(driver)
    room = VECTORS["limits"]["cookie_headers"] - len(browser.header)
    over, exact = ([browser.header, "", "é" * 30_000, "x" * (n - 30_000)] for n in (room + 1, room))
    for refused in (
        driver.call("begin", secure=True, cookie_headers=over),
        browser.finish(driver, begun, cookie_headers=over),
    ):
        assert outcome(refused) == "invalid INVALID_ARGUMENT"
        assert refused["message"].endswith("the Cookie headers are over the limit of 65536 bytes")
    assert outcome(driver.call("begin", secure=True, cookie_headers=exact)) == "OK"
    assert outcome(browser.finish(driver, begun, cookie_headers=exact)) == "OK"


@every_client
def test_the_client_data_has_a_limit_as_it_is_given(driver_of, language):
    driver, browser = driver_of(language), Browser()
    [begun] = browser.begin(driver)
    size = VECTORS["limits"]["client_data_json"] // 4 * 3
    exact = base64url(json.dumps({"challenge": begun["challenge"]}).encode().ljust(size))
    refused, done = (
        driver.call("finish", secure=True, cookie_headers=[browser.header], client_data_json=text)
        for text in (exact + "\n", exact)
    )
    assert (outcome(refused), outcome(done)) == ("invalid INVALID_ARGUMENT", "OK")
    assert refused["message"].endswith(" is over the limit of 65536 bytes")


@pytest.mark.parametrize("finisher", LANGUAGES)
@pytest.mark.parametrize("beginner", LANGUAGES)
def test_one_language_begins_and_another_finishes(driver_of, beginner, finisher):
    first, second = driver_of(beginner), driver_of(finisher)
    for browser in (Browser(secure=True), Browser(secure=False)):
        for user in USERS:
            [begun] = browser.begin(first, user_id=user, purpose="connexion é")
            done = browser.finish(second, begun, purpose="connexion é")
            assert outcome(done) == "OK"
            assert (done["user_id"], done["challenge_hex"]) == (user, begun["challenge_hex"])
            again = browser.finish(first, begun, purpose="connexion é")
            assert outcome(again) == "rejected REPLAYED"


@every_client
def test_another_browser_cannot_finish_and_uses_nothing_up(driver_of, language):
    driver, own, other = driver_of(language), Browser(), Browser()
    [begun], _ = own.begin(driver), other.begin(driver)
    refused = other.finish(driver, begun)
    assert outcome(refused) == "rejected NO_TOKEN"
    assert refused["message"].startswith("NO_TOKEN: ")
    assert challenge_of(begun) not in refused["message"]
    assert outcome(own.finish(driver, begun)) == "OK"


@every_client
def test_another_user_cannot_finish_and_uses_nothing_up(driver_of, language):
    driver, browser = driver_of(language), Browser()
    [begun] = browser.begin(driver, user_id="alice")
    assert outcome(browser.finish(driver, begun, expected_user="bob")) == "rejected USER_MISMATCH"
    assert browser.finish(driver, begun, expected_user="alice")["user_id"] == "alice"
    assert outcome(browser.finish(driver, begun, expected_user="alice")) == "rejected REPLAYED"


@every_client
def test_the_timeout_and_the_cookie_follow_the_ttl(driver_of, language):
    for fields, life in [({}, 120_000), ({"ttl_ms": 600_000}, 600_000)]:
        [begun] = Browser().begin(driver_of(language), **fields)
        assert life - 60_000 < begun["timeout_ms"] <= life
        assert f"; Max-Age={begun['timeout_ms'] // 1000 + 60};" in begun["set_cookies"][-1]


@every_client
@pytest.mark.parametrize(
    ("user", "kept"), [("", 18), ("x" * 43, 14), ("x" * 1024, 2)], ids=[*"SML"]
)
def test_reloads_stay_within_4096_bytes_and_the_newest_tabs_finish(driver_of, language, user, kept):
    driver, browser, tabs = driver_of(language), Browser(), []
    for _ in range(25):
        tabs += browser.begin(driver, user_id=user, purpose="login")
        assert len(browser.header) <= 4096
    outcomes = [outcome(browser.finish(driver, tab, purpose="login")) for tab in tabs]
    assert outcomes == ["rejected NO_TOKEN"] * (25 - kept) + ["OK"] * kept


@every_client
def test_reloads_keep_the_whole_header_within_7_kib(driver_of, language):
    driver, browser, tabs = driver_of(language), Browser(), []
    browser.cookies = {"analytics": "x" * 2250, "consent": "x" * 2250}
    for _ in range(25):
        tabs += browser.begin(driver, purpose="login")
        assert len(browser.header) <= 7168
    outcomes = [outcome(browser.finish(driver, tab, purpose="login")) for tab in tabs]
    assert outcomes == ["rejected NO_TOKEN"] * 14 + ["OK"] * 11
    assert browser.cookies.keys() > {"analytics", "consent"}


@every_client
def test_tabs_that_begin_at_the_same_moment_all_finish(driver_of, language):
    driver, browser = driver_of(language), Browser()
    for _ in range(25):
        browser.begin(driver)
    tabs = browser.begin(driver, tabs=15)
    assert 4096 < len(browser.header) < 8000
    assert [outcome(browser.finish(driver, tab)) for tab in tabs] == ["OK"] * 15
    browser.begin(driver)
    assert len(browser.header) <= 4096


@every_client
def test_a_huge_header_gets_a_small_response(driver_of, language):
    driver, browser = driver_of(language), Browser()
    browser.cookies = {f"__Host-passkey-{number:043}": "x.y" for number in range(500)}
    browser.cookies |= {
        "other": "é" * 5000,
        " " * 15_000: "",
        f"__Host-passkey-{'x' * 43}": "A" * 10_000,
    }
    [begun] = browser.begin(driver)
    assert sum(len(f"Set-Cookie: {line}\r\n") for line in begun["set_cookies"]) < 3000
    assert outcome(browser.finish(driver, begun)) == "OK"


@every_client
def test_an_outage_is_not_a_rejection(driver_of, folder, language):
    browser = Browser()
    [begun] = browser.begin(driver_of(language))
    with Driver(language, folder / "none.sock") as driver:
        assert browser.finish(driver, begun, timeout_ms=50)["error"] == "unavailable"
        failed = driver.call("begin", secure=True, cookie_headers=[], timeout_ms=50)
        assert failed["error"] == "unavailable"

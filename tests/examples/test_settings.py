"""What shows only with another sidecar or other settings: expiry, outages, HTTPS and typos."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from http.cookies import SimpleCookie
from pathlib import Path

import pytest

from passkey_signer_client import ChallengeCookies
from tests.support.builds import build
from tests.support.programs import ROOT, eventually, free_port, require_linux, run
from tests.support.vectors import base64url
from tests.support.visitor import AWKWARD_IDS, Visitor, deletes, refused
from tests.support.websites import EXAMPLES, Website, demo_site, example_command, example_site

# Each starts an example whose table of users fails.
BROKEN_FLASK = """
from example import accounts
accounts.user_named = None
import example.__main__
"""
BROKEN_EXPRESS = """
const { users } = await import("./example/accounts.mjs");
users.values = null;
await import("./example/server.mjs");
"""


def check_an_outage(visitor, stop):
    login, other = visitor.sign_out().assertion(), Visitor(visitor.site)
    stop()
    with ThreadPoolExecutor() as pool:  # Each waits out the client's deadline.
        begun = pool.submit(other.post, "/login/begin")
        assert visitor.finish("login", login) == begun.result() == refused("UNAVAILABLE", 503)
    assert visitor.signed_in_as() is None


@pytest.mark.parametrize("language", EXAMPLES)
def test_an_examples_token_lives_ten_minutes_and_an_outage_is_503(make_sidecar, language):
    sidecar = make_sidecar(env={"PASSKEY_CHALLENGE_TTL_MS": 40_000}, clock="+0").start()
    with example_site(language, sidecar.socket) as site:
        visitor = Visitor(site).register()
        slow, late = visitor.assertion(), visitor.assertion()
        sidecar.set_clock("+540000")
        assert visitor.finish("login", slow) == visitor.welcome
        sidecar.set_clock("+601000")
        assert visitor.finish("login", late) == refused("EXPIRED")
        check_an_outage(visitor, sidecar.stop)


def test_the_demo_follows_its_ttl_flag_and_an_outage_is_503():
    require_linux("find a child process in /proc")
    with demo_site("--ttl", "1") as site:
        visitor = Visitor(site)  # Not registered: on a busy machine that can take over a second.
        for ceremony, user in [("register", "nobody"), ("login", "")]:
            assert 0 < visitor.begin(ceremony, user=user)["timeout"] <= 1000
        late = visitor.assertion()
        time.sleep(1.01)  # The demo starts its own sidecar, whose clock cannot be set.
        assert visitor.finish("login", late) == refused("EXPIRED")
        pid = site.process.pid
        [sidecar] = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        check_an_outage(visitor, lambda: os.kill(int(sidecar), signal.SIGKILL))


@pytest.mark.parametrize("language", EXAMPLES)
def test_an_example_reads_another_services_cookie_with_any_user_id(shared_sidecar, language):
    cookies = ChallengeCookies(shared_sidecar.client, secure=False)
    with example_site(language, shared_sidecar.socket) as site:
        visitor = Visitor(site).register()

        def sign_in(user_id):
            begun = cookies.begin(None, user_id, purpose="login")
            answer = visitor.passkey.get({"challenge": base64url(begun.challenge_bytes)})
            return visitor.finish("login", answer, Cookie=begun.set_cookies[-1].partition(";")[0])

        assert sign_in(visitor.passkey.user_handle) == visitor.welcome
        for user_id in AWKWARD_IDS:  # The token is good, but its user does not own the passkey.
            assert sign_in(user_id) == refused("WEBAUTHN")


@pytest.mark.parametrize("language", EXAMPLES)
def test_behind_https(shared_sidecar, language):
    untidy = {"ORIGIN": " HTTPS://Login.Example.com:443/\r\n", "SESSION_SECONDS": " 1\n"}
    site = example_site(language, shared_sidecar.socket, **untidy)
    site.origin = "https://login.example.com"  # Only a header: requests go to loopback.
    with site:
        visitor = Visitor(site).register()
        options = visitor.begin("login")
        assert options["rpId"] == "login.example.com"
        assert len(visitor.cookies) == 3
        for name, cookie in visitor.cookies.items():
            assert (name[:7], cookie["secure"], cookie["domain"]) == ("__Host-", True, "")

        # A sibling subdomain can set only a cookie without the prefix.
        token, answer = visitor.token_cookie(options), visitor.passkey.get(options)
        planted = f"{token.key.removeprefix('__Host-')}={token.value}"
        assert visitor.finish("login", answer, Cookie=planted) == refused("NO_TOKEN")
        assert visitor.finish("login", answer) == visitor.welcome
        eventually(lambda: visitor.post("/whoami") == refused("SIGNED_OUT"))

        # A browser ignores the deletion of a __Host- cookie unless the deletion is Secure too.
        session = f"__Host-passkey-session={visitor.cookies['__Host-passkey-session'].value}"
        response, _ = site.request("POST", "/logout", "{}", Cookie=session)
        [deletion] = SimpleCookie(response.getheader("Set-Cookie")).values()
        assert (deletes(deletion), deletion["secure"], deletion["path"]) == (True, True, "/")


@pytest.mark.parametrize("language", EXAMPLES)
def test_several_origins_share_their_passkeys_and_a_listed_page_may_frame_them(
    shared_sidecar, language
):
    bare, www, portal = (f"https://{each}example.com" for each in ("", "www.", "portal."))
    untidy = {
        "ORIGIN": f"{www}/, {bare}",
        "RP_ID": " Example.com\n",
        "TOP_ORIGINS": f"{portal}:443",
    }
    site = example_site(language, shared_sidecar.socket, **untidy)
    site.origin = www
    with site:
        visitor = Visitor(site)
        passkey = visitor.passkey
        passkey.rp_id = "example.com"
        assert visitor.begin("register", user=visitor.name)["rp"]["id"] == "example.com"
        visitor.register()
        for site.origin in (bare, www):
            passkey.origin = site.origin
            assert visitor.begin("login")["rpId"] == "example.com"
            assert visitor.sign_in() == visitor.welcome

        # The RP ID covers the portal, but the portal is not one of the site's own origins.
        assert visitor.post("/whoami", Origin=portal) == refused("FOREIGN_ORIGIN", 403)
        passkey.origin = portal
        assert visitor.sign_in() == refused("WEBAUTHN")

        passkey.origin, passkey.cross_origin = www, True
        for passkey.top_origin in (None, bare, "https://other.invalid"):
            assert visitor.sign_in() == refused("WEBAUTHN")
        passkey.top_origin = portal
        assert visitor.sign_in() == visitor.welcome
        passkey.raw_id = os.urandom(32)
        assert visitor.finish("add", passkey.create(visitor.begin("add"))) == visitor.welcome
        policy = site.request("GET", "/")[0].getheader("Content-Security-Policy")
        assert policy == f"frame-ancestors {portal}"


@pytest.mark.parametrize("language", EXAMPLES)
@pytest.mark.parametrize(
    ("written", "origin"),
    [
        ("http://localhost:8443/", "http://localhost:8443"),
        ("http://localhost:80", "http://localhost"),
        ("https://localhost:80/", "https://localhost:80"),
        ("", None),
    ],
)
def test_an_origin_is_read_as_a_browser_spells_it(shared_sidecar, language, written, origin):
    (command, folder), port = example_command(language), free_port()
    variables = {"PORT": f" {port}\n", "ORIGIN": written, "SESSION_SECONDS": ""}
    with Website(command, port, folder, **variables, **shared_sidecar.env) as site:
        site.origin = origin or f"http://localhost:{port}"
        visitor = Visitor(site).register()
        assert visitor.signed_in_as() == visitor.name
        eventually(lambda: f"Open {site.origin}\n" in site.output)


@pytest.mark.parametrize("language", EXAMPLES)
@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("ORIGIN", '"https://example.com"', "no quotes"),
        ("ORIGIN", "https://example.com/login", "no path"),
        ("ORIGIN", "example.com", "like https://example.com"),
        ("ORIGIN", "https://example.com,http://example.com", "all https or all http"),
        ("RP_ID", "host", "every ORIGIN is in"),
        ("TOP_ORIGINS", "https://a.example.com https://b.example.com", "commas between"),
        ("PORT", "'8000'", "a whole number"),
        ("PORT", "65536", "from 1 to 65535"),
        ("SESSION_SECONDS", "1m", "a whole number"),
        ("SESSION_SECONDS", "0", "from 1 to"),
    ],
)
def test_a_bad_setting_stops_the_start_and_is_named(shared_sidecar, language, name, value, advice):
    command, folder = example_command(language)
    env = shared_sidecar.env | {"PORT": free_port(), name: value}
    done = run(*command, cwd=folder, env=env, check=False)
    [message] = done.stderr.splitlines()
    assert done.returncode == 1
    assert f"{name} must be " in message
    assert advice in message
    assert message.endswith(f"It is: {value}")


@pytest.mark.parametrize("language", ["python", "node"])
def test_a_broken_database_is_500_and_only_the_log_has_the_cause(shared_sidecar, language):
    command = [sys.executable, "-c", BROKEN_FLASK]
    if language == "node":
        build("node")
        command = ["node", "--input-type=module", "-e", BROKEN_EXPRESS]
    port, folder = free_port(), ROOT / "client" / language
    with Website(command, port, folder, PORT=port, **shared_sidecar.env) as site:
        assert site.post("/register/begin", {"user": "bob"}) == refused("INTERNAL", 500)
        eventually(lambda: "TypeError" in site.output)
        assert site.post("/login/begin")[0] == 200

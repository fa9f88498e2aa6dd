"""What shows only with another sidecar or other settings: expiry, outages and HTTPS."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from passkey_signer_client import ChallengeCookies
from tests.examples.visitor import AWKWARD_IDS, Visitor, refused
from tests.examples.websites import EXAMPLES, demo_site, example_site
from tests.support.programs import eventually
from tests.support.vectors import base64url


def timeouts(visitor):
    begun = [visitor.begin("register", user="nobody"), visitor.begin("login"), visitor.begin("add")]
    return [options["timeout"] for options in begun]


def check_an_outage(visitor, stop):
    login, other = visitor.sign_out().assertion(), Visitor(visitor.site)
    stop()
    with ThreadPoolExecutor() as pool:  # Each waits out the client's deadline.
        begun = pool.submit(other.post, "/login/begin")
        assert visitor.finish("login", login) == begun.result() == refused("UNAVAILABLE", 503)
    assert visitor.signed_in_as() is None


@pytest.mark.parametrize("language", EXAMPLES)
def test_an_example_follows_its_sidecars_ttl_and_outage(make_sidecar, language):
    sidecar = make_sidecar(env={"PASSKEY_CHALLENGE_TTL_MS": 40_000}, clock="+0").start()
    with example_site(language, sidecar.socket) as site:
        visitor = Visitor(site).register()
        assert all(30_000 < timeout <= 40_000 for timeout in timeouts(visitor))
        late = visitor.assertion()
        sidecar.set_clock("+41000")
        assert visitor.finish("login", late) == refused("EXPIRED")
        check_an_outage(visitor, sidecar.stop)


def test_the_demo_follows_its_sidecars_ttl_and_outage():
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
    settings = {"ORIGIN": "https://login.example.com"}  # Only a header: requests go to loopback.
    with example_site(language, shared_sidecar.socket, SESSION_SECONDS=1, **settings) as site:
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

"""Each language's example and its WebAuthn library, against a real browser and a real sidecar."""

import json
import sys
import uuid

import pytest

from tests.browser.websites import example_site
from tests.clients.drivers import build
from tests.support.programs import ROOT
from tests.support.vectors import base64url, from_base64url

_CREATE = """
const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(arguments[0]);
return navigator.credentials.create({ publicKey }).then(JSON.stringify);
"""
_GET = """
const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(arguments[0]);
return navigator.credentials.get({ publicKey }).then(JSON.stringify);
"""


class Visitor:
    """Has a name that no other test uses, because the example outlives the test."""

    def __init__(self, browser, site):
        self.name = f"zoë-{uuid.uuid4().hex[:8]}"
        self._browser, self._site = browser, site
        browser.get(site.origin)

    def begin(self, ceremony):
        status, begun = self._site.post(f"/{ceremony}/begin", {"user": self.name})
        assert status == 200, begun
        return begun

    def create(self, begun):
        return self._answer(_CREATE, begun)

    def get(self, begun):
        return self._answer(_GET, begun)

    def register(self):
        request = self.create(self.begin("register"))
        assert self._site.post("/register/finish", request) == (200, {"user": self.name})
        return request

    def _answer(self, script, begun):
        credential = json.loads(self._browser.execute_script(script, begun["options"]))
        return {"user": self.name, "token": begun["token"], "credential": credential}


@pytest.fixture(scope="module", params=["python", "node", "go", "java"])
def command(request):
    if request.param == "python":
        return [sys.executable, ROOT / "client/python/example.py"]
    return [build(request.param) / "example"]


@pytest.fixture(scope="module")
def site(command, shared_sidecar):
    with example_site(command, shared_sidecar.socket) as running:
        yield running


@pytest.fixture
def visitor(browser, site):
    return Visitor(browser, site)


def test_a_real_assertion_verifies_once(site, visitor):
    registration = visitor.register()
    login = visitor.get(visitor.begin("login"))
    assert site.post("/login/finish", login) == (200, {"user": visitor.name})
    assert site.post("/login/finish", login) == (401, {"reason": "REPLAYED"})
    assert site.post("/register/finish", registration) == (401, {"reason": "REPLAYED"})


def test_a_registration_token_cannot_sign_in(site, visitor):
    unused = visitor.begin("register")
    visitor.register()
    options = visitor.begin("login")["options"] | {"challenge": unused["options"]["challenge"]}
    login = visitor.get(unused | {"options": options})
    assert site.post("/login/finish", login) == (401, {"reason": "PURPOSE_MISMATCH"})


def test_an_altered_signature_is_refused_and_uses_the_token_up(site, visitor):
    visitor.register()
    login = visitor.get(visitor.begin("login"))
    response = login["credential"]["response"]
    genuine = response["signature"]
    altered = bytearray(from_base64url(genuine))
    altered[-1] ^= 1
    response["signature"] = base64url(altered)
    assert site.post("/login/finish", login) == (401, {"reason": "WEBAUTHN"})
    response["signature"] = genuine
    assert site.post("/login/finish", login) == (401, {"reason": "REPLAYED"})


def test_a_token_is_bound_to_its_challenge(site, visitor):
    visitor.register()
    login = visitor.get(visitor.begin("login")) | {"token": visitor.begin("login")["token"]}
    assert site.post("/login/finish", login) == (401, {"reason": "CHALLENGE_MISMATCH"})


def test_another_users_passkey_is_refused(browser, site, visitor):
    other = Visitor(browser, site)
    visitor.register()
    passkey = {"type": "public-key", "id": other.register()["credential"]["id"]}
    begun = visitor.begin("login")
    begun["options"]["allowCredentials"] = [passkey]
    assert site.post("/login/finish", visitor.get(begun)) == (401, {"reason": "WEBAUTHN"})


def test_a_taken_name_cannot_be_registered_again(site, visitor):
    rival = visitor.create(visitor.begin("register"))
    visitor.register()
    assert site.post("/register/begin", {"user": visitor.name})[0] == 409
    assert site.post("/register/finish", rival)[0] == 409
    assert site.post("/login/finish", visitor.get(visitor.begin("login")))[0] == 200


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/register/begin", "not JSON"),
        ("/register/begin", "[]"),
        ("/register/begin", '{"user": ""}'),
        ("/register/begin", '{"user": 7}'),
        pytest.param("/register/begin", json.dumps({"user": "x" * 2000}), id="long name"),
        ("/register/finish", '{"user": "alice", "token": "x", "credential": {}}'),
        ("/login/finish", '{"user": "alice", "token": "x"}'),
    ],
)
def test_bad_input_is_400(site, path, body):
    assert site.request("POST", path, body)[0].status == 400


def test_an_outage_is_503_and_lets_nobody_in(browser, command, sidecar):
    with example_site(command, sidecar.socket) as site:
        visitor = Visitor(browser, site)
        visitor.register()
        login = visitor.get(visitor.begin("login"))
        sidecar.stop()
        assert site.post("/login/finish", login)[0] == 503

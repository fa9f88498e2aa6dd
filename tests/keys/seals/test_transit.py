"""From what OpenBao, or something in front of it, answers to what the sidecar does and says."""

import socket
from functools import partial

import pytest

from tests.support.key_services import (
    OUTAGE,
    WRONG_SEAL,
    envelope_around,
    outcome,
    private_file,
    require_outcome,
)
from tests.support.programs import eventually, free_port
from tests.support.stand_ins import HANG, HANG_UP, Answer, make_private_ca

pytestmark = pytest.mark.slow

JUNK = b"vault:v1:" + b"A" * 80
TOKEN = "s.hunter2"
PAGE = f"<html>Sign in. invalid ciphertext {TOKEN}</html>"


class Setup:
    """Real OpenBao with a token that may use any key. Each method breaks one thing."""

    def __init__(self, transit, stand_in, folder, monkeypatch):
        self.transit, self.stand_in, self.monkeypatch = transit, stand_in, monkeypatch
        self.address, self.path = transit.uri.split("/")[2], "transit/keys/fleet"
        self.ca_file, self.wrapped, self.folder = transit.ca_file, JUNK, folder
        self.token = transit.new_token("any-key")

    def seals(self):
        return self.transit.seals(
            kms=(f"hcvault://{self.address}/{self.path}",),
            kms_token_file=private_file(self.folder / "token", self.token),
            kms_ca_file=self.ca_file,
        )

    def use(self, **changes):
        vars(self).update(changes)

    def answer(self, *answer, **certificate):
        server = self.stand_in(Answer(*answer) if answer[1:] else answer[0], **certificate)
        self.use(address=server.address, ca_file=server.certificate, token=TOKEN)
        return server

    def key(self, **options):
        name = self.folder.name.strip("_")
        self.transit.admin.write_data(f"transit/keys/{name}", data=options)
        self.path = f"transit/keys/{name}"
        return name

    def retired_version(self):
        name, engine = self.key(), self.transit.admin.secrets.transit
        engine.rotate_key(name)
        engine.update_key_configuration(name, min_decryption_version=2)

    def soft_deleted_key(self):
        self.transit.admin.delete(f"transit/keys/{self.key()}/soft-delete")

    def expired_token(self, kind):
        self.token = self.transit.new_token(ttl="1s", type=kind)
        eventually(
            lambda: outcome(partial(self.seals().unseal, envelope_around(JUNK)))[0] == OUTAGE
        )

    def token_of_a_namespace(self):
        write = self.transit.admin.write_data
        team = self.folder.name.strip("_").lower()
        write(f"sys/namespaces/{team}")
        write(f"{team}/sys/mounts/transit", data={"type": "transit"})
        write(f"{team}/transit/keys/fleet")
        write(f"{team}/sys/policies/acl/any-key", data={"policy": ANY_KEY})
        created = write(f"{team}/auth/token/create", data={"policies": ["any-key"]})
        self.token = created["auth"]["client_token"]
        return team

    def proxy(self, answer=None):
        address = self.stand_in(answer, tls=False).address if answer else f"127.0.0.1:{free_port()}"
        self.monkeypatch.setenv("HTTPS_PROXY", f"http://user:hunter2@{address}")

    def unknown_name(self):
        def fail(*_):
            raise socket.gaierror(socket.EAI_NONAME, "unknown")

        self.monkeypatch.setattr(socket, "getaddrinfo", fail)

    def redirect_to(self, server, status=307, path="{path}"):
        self.answer(status, "", server.url + path)


ANY_KEY = 'path "transit/*" { capabilities = ["update"] }'


@pytest.fixture
def setup(transit, stand_in, folder, monkeypatch):
    transit.admin.sys.create_or_update_policy("any-key", ANY_KEY)
    return Setup(transit, stand_in, folder, monkeypatch)


def errors(*texts):
    return {"errors": list(texts)}


WRONG_DATA = {
    "another key's data": (lambda s: None, "the seal key is wrong"),
    "a chacha key": (lambda s: s.key(type="chacha20-poly1305"), "the seal key is wrong"),
    "an RSA key": (lambda s: s.key(type="rsa-2048"), "RSA transit key"),
    "too long for an RSA key": (
        lambda s: (s.key(type="rsa-2048"), s.use(wrapped=b"vault:v1:" + b"/" * 4000)),
        "RSA transit key",
    ),
    "too short": (lambda s: s.use(wrapped=b"vault:v1:AAAA"), "or it was altered"),
    "bad base64": (lambda s: s.use(wrapped=b"vault:v1:A"), "or it was altered"),
    "empty": (lambda s: s.use(wrapped=b""), "or it was altered"),
    "not text": (lambda s: s.use(wrapped=b"\xff"), "or it was altered"),
    "text that a firewall refuses": (
        lambda s: (s.answer(403, PAGE), s.use(wrapped=b"vault:v1:<script>")),
        "or it was altered",
    ),
    "a future version": (lambda s: s.use(wrapped=JUNK.replace(b"v1", b"v9")), "a newer version"),
    "a retired version": (Setup.retired_version, "min_decryption_version"),
}
OUTAGES = {
    "an expired token": (lambda s: s.expired_token("service"), "has expired"),
    "an expired batch token": (lambda s: s.expired_token("batch"), "has expired"),
    "an unknown token": (lambda s: s.use(token=TOKEN), "put a periodic token"),
    "two lines for a token": (lambda s: s.use(token=f"{TOKEN}\nx"), "the token alone"),
    "a mistyped key": (lambda s: s.use(path="transit/keys/flet"), "name in --seal-kms"),
    "a mistyped key, and a narrow policy": (
        lambda s: s.use(path="transit/keys/flet", token=s.transit.new_token()),
        "crypt/flet; check the mount and the key's name",
    ),
    "a mistyped mount": (lambda s: s.use(path="tr/keys/a", token="root"), "no transit engine at"),
    "another engine": (lambda s: s.use(path="secret/keys/a", token="root"), "no transit engine at"),
    "a missing namespace": (Setup.token_of_a_namespace, "put any namespace before"),
    "/v1/": (lambda s: s.use(path="v1/transit/keys/fleet"), "remove /v1 from"),
    "/v1/, as root": (lambda s: s.use(path="v1/transit/keys/fleet", token="root"), "remove /v1"),
    "a signing key": (lambda s: s.key(type="ed25519"), "use a key of type aes256-gcm96"),
    "a derived key": (lambda s: s.key(derived=True), "has a derived key"),
    "a soft-deleted key": (Setup.soft_deleted_key, "restore the key"),
    "sealed": (lambda s: s.answer(503, errors("Vault is sealed")), "is sealed or down"),
    "a rate limit": (lambda s: s.answer(429, errors(TOKEN)), "rate limit"),
    "an unknown 400": (lambda s: s.answer(400, errors(TOKEN)), "HTTP 400; see its log"),
    "an unknown 500": (lambda s: s.answer(500, errors(TOKEN)), "HTTP 500; see its log"),
    "a page with 200": (lambda s: s.answer(200, PAGE), "HTTP 200 with a body that is not from"),
    "a proxy's 400": (lambda s: s.answer(400, PAGE), "any proxy or sign-in page"),
    "a proxy's 403": (lambda s: s.answer(403, {"message": TOKEN}), "any proxy or sign-in page"),
    "a proxy's 502": (lambda s: s.answer(502, PAGE), "HTTP 502"),
    "no content": (lambda s: s.answer(204, ""), "HTTP 204"),
    "other JSON": (lambda s: s.answer(200, {"data": {TOKEN: 1}}), "cannot be read"),
    "a sign-in page": (lambda s: s.answer(302, "", "/login"), "a redirect to another page"),
    "a redirect loop": (lambda s: s.answer(307, "", "{path}"), "redirects in a loop"),
    "silence": (lambda s: s.answer(HANG), "gave no answer in"),
    "a hang-up": (lambda s: s.answer(HANG_UP), "is unreachable"),
    "a closed port": (lambda s: s.use(address=f"127.0.0.1:{free_port()}"), "connection refused"),
    "an unknown name": (Setup.unknown_name, "does not resolve"),
    "plain HTTP": (lambda s: s.answer(200, "", tls=False), "answers without TLS"),
    "an unknown CA": (lambda s: s.use(ca_file=None), "no trusted certificate"),
    "another name": (lambda s: s.answer(200, "", address="127.0.0.9"), "valid for '127.0.0.1'"),
    "an old certificate": (lambda s: s.answer(200, "", days=-1), "has expired); renew it"),
    "a dead proxy": (Setup.proxy, "check HTTPS_PROXY"),
    "a proxy that wants a login": (lambda s: s.proxy(Answer(407, PAGE)), "check HTTPS_PROXY"),
    "a silent proxy": (lambda s: s.proxy(HANG), "check HTTPS_PROXY"),
}
CASES = {name: (WRONG_SEAL, *row) for name, row in WRONG_DATA.items()}
CASES |= {name: (OUTAGE, *row) for name, row in OUTAGES.items()}


@pytest.mark.parametrize("case", CASES)
def test_what_each_answer_comes_to(setup, case, request):
    expected, arrange, words = CASES[case]
    if "silen" in case:
        request.getfixturevalue("short_timeout")
    arrange(setup)
    require_outcome(
        setup.seals(), envelope_around(setup.wrapped), expected, words, "hunter2", setup.token
    )


def test_an_answer_that_is_no_ciphertext_is_never_stored(setup):
    setup.answer(200, {"data": {"ciphertext": "welcome"}})
    assert "no transit ciphertext" in outcome(partial(setup.seals().seal, b"x"))[1]


@pytest.mark.parametrize(
    ("status", "path", "target", "words"),
    [
        (307, "{path}", {"tls": False}, "redirects to plain HTTP"),
        (308, "{path}", {"tls": False}, "redirects to plain HTTP"),
        (302, "{path}", {"tls": False}, "a redirect to another page"),
        (302, "{path}", {}, "a redirect to another page"),
        (307, "/login?next={path}", {}, "a redirect to another page"),
        (307, "{path}", {"address": "127.0.0.9"}, "to a node that has a certificate for another"),
    ],
)
def test_no_secret_follows_an_unsafe_redirect(setup, stand_in, status, path, target, words):
    elsewhere = stand_in(Answer(200), **target)
    setup.redirect_to(elsewhere, status, path)
    if elsewhere.certificate:
        trust(setup.ca_file, elsewhere.certificate)
    verdict, message = outcome(partial(setup.seals().seal, b"x"), TOKEN)
    assert (verdict, elsewhere.requests) == (OUTAGE, [])
    assert words in message


def trust(ca_file, certificate):
    ca_file.write_text(ca_file.read_text() + certificate.read_text())


def test_a_standby_node_may_redirect_to_a_node_whose_certificate_is_trusted(setup, transit):
    token, active = setup.token, f"https://{setup.address}"
    setup.answer(307, "", active + "{path}")
    setup.token = token
    seals = setup.seals()
    assert "to a node that has no trusted certificate" in outcome(partial(seals.seal, b"x"))[1]
    trust(setup.ca_file, transit.ca_file)
    seals = setup.seals()
    assert seals.unseal(seals.seal(b"x")) == b"x"


def test_a_namespace_goes_before_the_mount(setup):
    setup.path = f"{setup.token_of_a_namespace()}/transit/keys/fleet"
    assert setup.seals().unseal(setup.seals().seal(b"x")) == b"x"


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
@pytest.mark.parametrize("proxied", [False, True])
def test_the_system_store_is_trusted_unless_a_ca_file_is_given(
    transit, stand_in, monkeypatch, variable, proxied
):
    monkeypatch.setenv(variable, str(transit.ca_file))
    proxy = stand_in(tls=False)
    if proxied:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
    assert transit.seals(kms_ca_file=None).seal(b"x")
    assert bool(proxy.requests) == proxied
    pinned = transit.seals(kms_ca_file=stand_in().certificate)
    assert "no trusted certificate" in outcome(partial(pinned.seal, b"x"))[1]


@pytest.mark.parametrize("kind", ["root", "intermediate"])
def test_a_private_ca_is_trusted_on_every_python(setup, stand_in, kind):
    setup.ca_file = make_private_ca(setup.folder, kind)
    encrypted = Answer(200, {"data": {"ciphertext": JUNK.decode()}})
    setup.address = stand_in(encrypted, issuer=setup.ca_file).address
    assert setup.seals().seal(b"x")


def test_tls_is_checked_whatever_the_variables_say(transit, monkeypatch):
    for name in ("VAULT_SKIP_VERIFY", "BAO_SKIP_VERIFY"):
        monkeypatch.setenv(name, "true")
    monkeypatch.setenv("CURL_CA_BUNDLE", "")
    seals = transit.seals(kms_ca_file=None)
    assert "no trusted certificate" in outcome(partial(seals.seal, b"x"))[1]


@pytest.mark.parametrize("kind", ["rsa-2048", "aes256-gcm96", "xchacha20-poly1305"])
def test_an_rsa_key_still_works_but_with_a_warning(setup, kind):
    setup.key(type=kind)
    reader = setup.seals()
    assert reader.unseal(setup.seals().seal(b"x")) == b"x"
    assert ["has an RSA key" in text for text in reader.warnings()] == [True] * ("rsa" in kind)

"""From what AWS, or something in front of it, answers to what the sidecar does and says.

moto plays KMS and STS where it can, and a stand-in gives the answers that moto never gives.
"""

import base64
import json
from functools import partial

import pytest

from passkey_signer.keys.seals.options import SealOptions
from tests.support.key_services import (
    OUTAGE,
    WRONG_SEAL,
    envelope_around,
    outcome,
    private_file,
    require_outcome,
)
from tests.support.programs import free_port
from tests.support.stand_ins import HANG, HANG_UP, Answer, make_private_ca

pytestmark = pytest.mark.slow

SECRET = "hunter2"
PAGE = f"<html>Sign in. InvalidCiphertextException {SECRET}</html>"


def refusal(code, status=400):
    return Answer(status, {"__type": code, "message": SECRET})


def sts_refusal(code):
    body = f"<ErrorResponse><Error><Code>{code}</Code><Message>{SECRET}</Message></Error>"
    return Answer(403, f"{body}</ErrorResponse>", content_type="text/xml")


def working_kms(request):
    """Its ciphertext is the plaintext."""
    given = json.loads(request.body)
    blob = given.get("Plaintext") or given["CiphertextBlob"]
    return Answer(200, {"Plaintext": blob, "CiphertextBlob": blob})


class Setup:
    """A key in moto, and data that it encrypted. Each method breaks one thing."""

    def __init__(self, aws, stand_in, folder, monkeypatch):
        self.aws, self.stand_in, self.folder, self.monkeypatch = aws, stand_in, folder, monkeypatch
        self.uri, self.ca_file = aws.new_key(), None
        self.arn = self.uri.removeprefix("aws-kms://")
        self.data = envelope_around(
            aws.admin.encrypt(KeyId=self.arn, Plaintext=b"x")["CiphertextBlob"]
        )
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)

    def seals(self, *stopwatch):
        return SealOptions(kms=(self.uri,), kms_ca_file=self.ca_file).load(*stopwatch)

    def use(self, **changes):
        vars(self).update(changes)

    def kms(self, answer, **certificate):
        server = self.stand_in(answer, **certificate)
        self.ca_file = server.certificate
        self.monkeypatch.setenv("AWS_ENDPOINT_URL_KMS", server.url)
        return server

    def kms_that_refuses_the_data(self, code):
        self.data = envelope_around(b"junk")
        junk = base64.b64encode(b"junk")
        self.kms(lambda request: refusal(code) if junk in request.body else working_kms(request))

    def no_credentials(self):
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            self.monkeypatch.delenv(name)

    def role(self):
        self.no_credentials()
        token_file = private_file(self.folder / "identity", SECRET)
        self.monkeypatch.setenv("AWS_WEB_IDENTITY_TOKEN_FILE", str(token_file))
        self.monkeypatch.setenv("AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/signer")
        return token_file

    def sts(self, answer, *, tls=False):
        self.role()
        server = self.stand_in(answer, tls=tls)
        self.monkeypatch.setenv("AWS_ENDPOINT_URL_STS", server.url)
        return server

    def alias(self, target):
        name = f"alias/{self.folder.name}"
        self.aws.admin.create_alias(AliasName=name, TargetKeyId=target.removeprefix("aws-kms://"))
        self.uri = f"{self.uri.rpartition(':')[0]}:{name}"

    def endpoint(self, url):
        self.monkeypatch.setenv("AWS_ENDPOINT_URL_KMS", url)

    def dead_proxy(self):
        self.kms(working_kms)
        self.monkeypatch.setenv("HTTPS_PROXY", f"http://user:{SECRET}@127.0.0.1:{free_port()}")


@pytest.fixture
def setup(aws, stand_in, folder, monkeypatch):
    return Setup(aws, stand_in, folder, monkeypatch)


WRONG_DATA = {
    "another key's data": (lambda s: s.use(uri=s.aws.new_key()), "the seal key is wrong"),
    "junk": (lambda s: s.use(data=envelope_around(b"junk")), "or it was altered"),
    "empty": (lambda s: s.use(data=envelope_around(b"")), "or it was altered"),
    "a moved alias": (lambda s: s.alias(s.aws.new_key()), "the alias in --seal-kms points to"),
    "an incorrect key": (lambda s: s.kms(refusal("IncorrectKeyException")), "seal key is wrong"),
    **{
        f"data that names a key that gives {code}": (
            partial(Setup.kms_that_refuses_the_data, code=code),
            "the seal key is wrong",
        )
        for code in ("AccessDeniedException", "DisabledException", "KMSInvalidStateException")
    },
}
OUTAGES = {
    "a mistyped key": (lambda s: s.use(uri=s.uri[:-12] + "0" * 12), "check the key's ARN"),
    "a disabled key": (lambda s: s.aws.admin.disable_key(KeyId=s.arn), "enable the key"),
    "no permission": (lambda s: s.kms(refusal("AccessDeniedException")), "allow kms:Encrypt"),
    "an RSA key": (lambda s: s.kms(refusal("InvalidKeyUsageException")), "use a symmetric key"),
    "an invalid request": (lambda s: s.kms(refusal("ValidationException")), "ValidationException"),
    "old credentials": (lambda s: s.kms(refusal("ExpiredTokenException")), "renew the AWS cred"),
    "throttling": (lambda s: s.kms(refusal("ThrottlingException")), "request quotas"),
    "an unknown code": (lambda s: s.kms(refusal(SECRET, 500)), "failed with HTTP 500"),
    "a page with 200": (lambda s: s.kms(Answer(200, PAGE)), "a web page (HTTP 200)"),
    "a proxy's 400": (lambda s: s.kms(Answer(400, PAGE)), "any proxy or sign-in page"),
    "a proxy's 403": (lambda s: s.kms(Answer(403, {"error": SECRET})), "any proxy"),
    "other JSON": (lambda s: s.kms(Answer(200, {SECRET: 1})), "cannot be read"),
    "a sign-in page": (lambda s: s.kms(Answer(302, "", "/login")), "a redirect (HTTP 302)"),
    "silence": (lambda s: s.kms(HANG), "gave no answer in"),
    "a hang-up": (lambda s: s.kms(HANG_UP), "is unreachable"),
    "a closed port": (lambda s: s.endpoint(f"http://127.0.0.1:{free_port()}"), "refused; check"),
    "plain HTTP": (lambda s: s.endpoint(s.aws.endpoint.replace("http", "https")), "without TLS"),
    "an unknown CA": (lambda s: (s.kms(working_kms), s.use(ca_file=None)), "no trusted cert"),
    "another name": (lambda s: s.kms(working_kms, address="127.0.0.9"), "for another name"),
    "a dead proxy": (Setup.dead_proxy, "check HTTPS_PROXY"),
    "no credentials": (Setup.no_credentials, "no AWS credentials were found"),
    "no such profile": (lambda s: s.monkeypatch.setenv("AWS_PROFILE", "x"), "ProfileNotFound"),
    "no identity file": (lambda s: s.role().unlink(), "check the AWS_* variables"),
    "STS refuses": (lambda s: s.sts(sts_refusal("AccessDenied")), "STS, which refused with Acc"),
    "STS gives a code of KMS": (lambda s: s.sts(sts_refusal("IncorrectKeyException")), "AWS STS"),
    "STS is a page": (lambda s: s.sts(Answer(200, PAGE)), "STS, which sent a web page"),
    "STS is silent": (lambda s: s.sts(HANG), "STS, which gave no answer in"),
}
CASES = {name: (WRONG_SEAL, *row) for name, row in WRONG_DATA.items()}
CASES |= {name: (OUTAGE, *row) for name, row in OUTAGES.items()}


@pytest.mark.parametrize("case", CASES)
def test_what_each_answer_comes_to(setup, case, request):
    expected, arrange, words = CASES[case]
    if "silen" in case:
        request.getfixturevalue("short_timeout")
    arrange(setup)
    require_outcome(setup.seals(), setup.data, expected, words, SECRET)


def test_a_permission_that_arrives_during_a_call_is_no_wrong_seal(setup):
    server = setup.kms(working_kms)
    sealed, refusals = setup.seals().seal(b"x"), [refusal("AccessDeniedException")]
    server.answer = lambda request: refusals.pop() if refusals else working_kms(request)
    assert setup.seals().unseal(sealed) == b"x"


@pytest.mark.parametrize("service", ["kms", "sts"])
def test_no_redirect_is_followed(setup, stand_in, service):
    elsewhere = stand_in(Answer(200), tls=False)
    getattr(setup, service)(Answer(307, "", elsewhere.url + "{path}"))
    assert outcome(partial(setup.seals().seal, b"x"))[0] == OUTAGE
    assert elsewhere.requests == []


def test_a_role_gets_its_credentials_from_sts(setup):
    setup.role()
    assert setup.seals().unseal(setup.seals().seal(b"x")) == b"x"


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "AWS_CA_BUNDLE"])
def test_the_system_store_is_trusted_and_a_ca_file_replaces_it_for_kms_alone(
    setup, stand_in, monkeypatch, variable
):
    monkeypatch.setenv(variable, str(setup.kms(working_kms).certificate))
    setup.ca_file = None
    assert setup.seals().seal(b"x")
    setup.ca_file = stand_in().certificate
    assert "no trusted certificate" in outcome(partial(setup.seals().seal, b"x"))[1]

    sts = setup.sts(sts_refusal("AccessDenied"), tls=True)
    assert "STS, which has no trusted" in outcome(partial(setup.seals().seal, b"x"))[1]
    monkeypatch.setenv(variable, str(sts.certificate))
    assert "STS, which refused" in outcome(partial(setup.seals().seal, b"x"))[1]


@pytest.mark.parametrize("kind", ["root", "intermediate"])
@pytest.mark.parametrize("proxied", [False, True])
def test_a_private_ca_is_trusted_on_every_python(setup, stand_in, monkeypatch, kind, proxied):
    setup.ca_file = make_private_ca(setup.folder, kind)
    kms, proxy = stand_in(working_kms, issuer=setup.ca_file), stand_in(issuer=setup.ca_file)
    monkeypatch.setenv("AWS_ENDPOINT_URL", kms.url)
    if proxied:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
    assert setup.seals().unseal(setup.seals().seal(b"x")) == b"x"
    assert kms.requests
    assert bool(proxy.requests) == proxied


@pytest.mark.parametrize(("refuser", "most_calls"), [("sts", 13), ("kms", 26)])
def test_two_minutes_of_refusals_make_few_calls(setup, stopwatch, refuser, most_calls):
    if refuser == "sts":
        server = setup.sts(sts_refusal("InvalidIdentityToken"))
    else:
        server = setup.kms(refusal("AccessDeniedException"))
    seals = setup.seals(stopwatch)
    while stopwatch.seconds < 120:
        assert outcome(partial(seals.unseal, setup.data))[0] == OUTAGE
        stopwatch.seconds += 0.5
    assert 7 <= len(server.requests) <= most_calls


def test_an_alias_works_but_commands_and_status_warn(setup, make_sidecar):
    assert setup.seals().warnings() == []
    key_uri = setup.uri
    setup.alias(key_uri)
    flags = ["--keys-file", setup.folder / "keys.json", "--seal-kms", setup.uri]
    sidecar = make_sidecar(*flags)
    sidecar.run("keys", "init", *flags)
    listed = sidecar.run("keys", "list", *flags)
    assert "is named by an alias" in listed.stdout + listed.stderr
    assert "is named by an alias" in sidecar.start().warnings
    sidecar.run("keys", "list", *flags[:3], key_uri)  # The advice needs no reseal.

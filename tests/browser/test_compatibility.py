"""Older browsers, and the JSON that goes in and out."""

import base64

import pytest

from tests.browser.app_page import RENEWAL_MS, AppPage
from tests.support.chromium import authenticator

_KEEP_THE_BROWSERS_JSON = """
for (const method of ["get", "create"]) {
  const real = navigator.credentials[method].bind(navigator.credentials);
  navigator.credentials[method] = async (options) => {
    const credential = await real(options);
    window.expected = credential.toJSON();
    return credential;
  };
}"""


def encode(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")


def test_an_older_browser_registers_signs_in_and_renews(browser, site, name):
    app = AppPage(browser, site, name).load("beOld()").register()
    app.run("start('signIn', { user })")
    assert app.outcome("signIn") == name
    app.set_present(False)
    app.offer()
    app.set_present(True)
    app.run(f"await sleep({RENEWAL_MS})")
    assert (app.outcome("autofill"), app.errors) == (name, [])


@pytest.mark.parametrize(
    ("stand_in", "errors"),
    [
        ("PublicKeyCredential.isConditionalMediationAvailable = undefined", []),
        ("PublicKeyCredential.isConditionalMediationAvailable = async () => false", []),
        ("PublicKeyCredential.isConditionalMediationAvailable = () => refuse('BAD')", ["BAD"]),
    ],
)
def test_a_browser_without_autofill_still_has_prompts(app, stand_in, errors):
    app.load(stand_in).set_present(True)
    app.run("start('autofill')")
    assert (app.outcome("autofill"), app.begins, app.errors) == ("undefined", 0, errors)
    app.run("start('signIn')")
    assert app.outcome("signIn") == app.name


def test_a_browser_without_passkeys_asks_for_no_challenge(app):
    assert app.read("library.isSupported()") is True
    app.run("delete window.PublicKeyCredential; start('autofill'); start('signIn')")
    assert app.read("library.isSupported()") is False
    assert app.outcomes == {"autofill": "undefined", "signIn": "NotSupportedError"}
    assert app.begins == 0


def test_a_credential_has_the_same_json_as_the_browser_gives(browser, site, name):
    app = AppPage(browser, site, name).load(_KEEP_THE_BROWSERS_JSON).register()
    assert app.read("app.finishes[0]") == app.read("expected")
    app.run("start('signIn')")
    assert app.outcome("signIn") == name
    assert app.read("app.finishes[1]") == app.read("expected")


def test_prf_and_large_blobs_pass_through_in_base64url(shared_browser, site, name):
    def extension_results(call, extensions):
        path = "/register" if call == "register" else "/login"
        begin = f"async () => ({{ ...(await routes('{path}', user).begin()), extensions }})"
        script = f"const [extensions] = arguments; start('{call}', {{ user, begin: {begin} }})"
        app.run(script, extensions)
        assert app.outcome(call) == name
        return app.read("app.finishes.at(-1).clientExtensionResults")

    one, other, blob = encode(b"\xfb\xff one"), encode(b"other"), encode(bytes(range(256)))
    app = AppPage(shared_browser, site, name).load("beOld()")
    with authenticator(shared_browser, extensions=["prf", "largeBlob"]):
        wanted = {"prf": {}, "credProps": True, "largeBlob": {"support": "required"}}
        assert extension_results("register", wanted) == {
            "prf": {"enabled": True},
            "credProps": {"rk": True},
            "largeBlob": {"supported": True},
        }
        wanted = {"prf": {"eval": {"first": one, "second": other}}, "largeBlob": {"write": blob}}
        secrets = extension_results("signIn", wanted)["prf"]["results"]
        assert len(secrets["first"]) == 43
        assert secrets["first"] != secrets["second"]

        by_id = {app.read("app.finishes[0].id"): {"first": other, "second": one}}
        wanted = {"prf": {"evalByCredential": by_id}, "largeBlob": {"read": True}}
        assert extension_results("signIn", wanted) == {
            "prf": {"results": {"first": secrets["second"], "second": secrets["first"]}},
            "largeBlob": {"blob": blob},
        }

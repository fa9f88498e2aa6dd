"""The package as its README installs and uses it."""

import gzip
import json
import re
import tarfile

import pytest

from tests.browser.app_page import open_empty_page
from tests.browser.example_page import ExamplePage
from tests.support.programs import ROOT, eventually, require, run

PACKAGE = ROOT / "client/browser"
_ON_A_SERVER = """
for (const name of ["window", "document", "navigator", "PublicKeyCredential"]) {
  const get = () => { throw new Error(`The import read ${name}.`) };
  Object.defineProperty(globalThis, name, { get, configurable: true });
}
const library = await import("passkey-signer-browser");
delete globalThis.PublicKeyCredential;
console.log(Object.keys(library).join(), library.isSupported(), await library.autofill({}));
"""
_CONSUMER = """
import { autofill, isSupported, register, routes, signIn } from "passkey-signer-browser";
import type { SignInCredential } from "passkey-signer-browser";

declare const options: PublicKeyCredentialRequestOptionsJSON;
const login = {
  begin: async () => options,
  finish: async (credential: SignInCredential) => ({ user: credential.response.signature }),
};
const supported: boolean = isSupported();
const user: string = (await signIn({ ...login, signal: AbortSignal.timeout(1) })).user;
const made: string = await register({
  begin: () => ({ publicKey: options }),
  finish: (credential) => credential.response.attestationObject,
});
// @ts-expect-error Autofill may stop without a result.
(await autofill({ ...login, onError: (error) => error.reason })).user;
// @ts-expect-error A new credential has no signature.
register(login);
// @ts-expect-error `finish` is required.
signIn({ begin: login.begin });

const named: string = (await signIn(routes<{ user: string }>("/login"))).user;
register(routes("/register", { body: { user }, credentials: "include" }));
autofill({ ...routes("/login", async () => ({ headers: { "X-CSRF-Token": user } })) });
// @ts-expect-error Fields belong in `body`.
routes("/register", { user });
"""


def snippet(language):
    readme = (PACKAGE / "README.md").read_text("utf-8")
    [code] = re.findall(rf"^```{language}\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)
    return code


@pytest.fixture(scope="module")
def tools():
    require("npm")
    run(require("make"), "-C", PACKAGE, "tools")
    return PACKAGE / "node_modules/.bin"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    require("npm")
    folder = tmp_path_factory.mktemp("project")
    (folder / "package.json").write_text(json.dumps({"type": "module"}))
    offline = {"npm_config_offline": "true", "npm_config_audit": "false"}
    run("sh", "-ec", snippet("sh"), cwd=folder, env={"CHECKOUT": ROOT, **offline})
    return folder


def test_the_package_holds_the_module_and_its_types(project):
    with tarfile.open(next(project.glob("*.tgz"))) as package:
        assert {name.removeprefix("package/") for name in package.getnames()} == {
            "README.md",
            "package.json",
            "passkey-signer-browser.d.ts",
            "passkey-signer-browser.js",
        }


def test_an_import_on_a_server_touches_no_browser_global(project):
    done = run(require("node"), "--input-type=module", input=_ON_A_SERVER, cwd=project)
    assert done.stdout == "autofill,isSupported,register,routes,signIn false undefined\n"


@pytest.mark.parametrize(("module", "resolution"), [("node16", "node16"), ("esnext", "bundler")])
def test_the_types_fit_a_strict_project(project, tools, module, resolution):
    (project / "consumer.ts").write_text(_CONSUMER)
    flags = ["--strict", "--noEmit", "--target", "es2022", "--module", module]
    run(tools / "tsc", *flags, "--moduleResolution", resolution, "consumer.ts", cwd=project)


def test_a_bundle_is_small_and_needs_no_newer_syntax_than_the_oldest_browsers_have(project, tools):
    def bundle(target):
        flags = ["--bundle", "--minify", "--format=esm", f"--target={target}"]
        entry = 'export * from "passkey-signer-browser"'
        return run(tools / "esbuild", *flags, input=entry, cwd=project).stdout

    minified = bundle("esnext")
    assert minified == bundle("safari16,chrome108,firefox122")
    assert len(gzip.compress(minified.encode())) < 3000


def test_the_readmes_page_registers_and_signs_in_by_button_and_by_autofill(browser, site, name):
    def paste():
        browser.delete_all_cookies()
        open_empty_page(browser, site)
        script = "document.write(arguments[0]); document.close()"
        browser.execute_script(script, snippet("html"))
        eventually(lambda: browser.execute_script("return !!window['sign-in'].onclick"))

    def press(button):
        browser.execute_script("document.getElementById('status').textContent = ''")
        browser.find_element("id", button).click()
        return status()

    def status():
        return eventually(lambda: browser.find_element("id", "status").text)

    welcome = f"Signed in as {name}"
    paste()
    browser.find_element("id", "user").send_keys(name)
    assert press("register") == welcome
    assert press("register") == "Failed: NAME_TAKEN"
    assert press("sign-in") == welcome
    paste()
    assert status() == welcome
    assert ExamplePage(browser, site).text("who") == welcome

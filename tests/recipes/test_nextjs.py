"""The Next.js recipe, pasted into the app in nextjs/, as a production build.

The build also holds a control for each of the recipe's four rules: a copy of the recipe that
breaks the rule. A control shows that the harm is real, and that the test would see it.
"""

import json
import re
import shutil
from pathlib import Path

import pytest
from selenium.webdriver.common.by import By

from tests.recipes.checks import (
    KEPT_TOKENS,
    NO_AUTOFILL,
    WRONG_USER_HANDLE,
    BrowserChecks,
    ServerChecks,
    before_each_page,
)
from tests.recipes.visitors import Page, Visitor
from tests.support import guide
from tests.support.builds import build
from tests.support.chromium import set_present
from tests.support.programs import eventually, run
from tests.support.websites import Website

HERE = Path(__file__).parent
WATCH = (HERE / "watch_page.js").read_text()
QUIET = {
    "NEXT_TELEMETRY_DISABLED": 1,
    "npm_config_audit": "false",
    "npm_config_fund": "false",
    "npm_config_prefer_offline": "true",
    # `npm pack` would compile the client again, while other tests use its files.
    "npm_config_ignore_scripts": "true",
}
ACTIONS = {
    "login/begin": "beginLogin",
    "login/finish": "finishLogin",
    "add/begin": "beginAdding",
    "add/finish": "finishAdding",
}
CONTROL_PAGE = """
import { beginLogin } from "./actions.js";
import { SignIn } from "./buttons.js";

export default function Control() {
  return <SignIn begin={beginLogin} />;
}
"""
CONTROLS = {
    "throws": [("actions.js", 'return { reason: error.reason ?? "UNAVAILABLE" };', "throw error;")],
    "redirects": [
        (
            "actions.js",
            '"use server";',
            '"use server"; import { redirect } from "next/navigation";',
        ),
        (
            "actions.js",
            "startSession(passkey.user);",
            'startSession(passkey.user); redirect("/account");',
        ),
    ],
    "takes-props": [
        ("buttons.js", "function SignIn()", "function SignIn({ begin })"),
        ("buttons.js", "}, []);", "}, [begin]);"),
    ],
    "renders-on-support": [("buttons.js", "{supported && (", "{isSupported() && (")],
}


class ActionVisitor(Visitor):
    """Calls the Server Actions as React does."""

    def send(self, route, credential=None, **headers):
        action = {"Next-Action": self.site.actions[ACTIONS[route]], "Content-Type": "text/plain"}
        return self.request("POST", "/account", json.dumps([credential]), **action | headers)

    def call(self, route, credential=None):
        response, content = self.send(route, credential)
        assert response.status == 200, content
        # Each line is a numbered value, and the first gives the number of the action's result.
        number = re.search(r'"a":"\$@(\w+)"', content)[1]
        return json.loads(re.search(rf"^{number}:(.*)", content, re.MULTILINE)[1])


def add_controls(app):
    for name, edits in CONTROLS.items():
        folder = shutil.copytree(app / "passkeys", app / name)
        (folder / "page.js").write_text(CONTROL_PAGE)
        for file, old, new in edits:
            (folder / file).write_text(guide.replaced((folder / file).read_text(), old, new))


def action_ids(folder):
    manifest = json.loads((folder / ".next/server/server-reference-manifest.json").read_text())
    return {
        action["exportedName"]: key
        for key, action in manifest["node"].items()
        if action["filename"].endswith("app/passkeys/actions.js")
    }


@pytest.fixture(scope="module")
def make_site(tmp_path_factory):
    build("node")
    folder, env = tmp_path_factory.mktemp("nextjs"), QUIET | {"ORIGIN": "http://localhost"}
    shutil.copytree(HERE / "nextjs", folder, dirs_exist_ok=True)
    run("npm", "ci", cwd=folder, env=env)
    guide.shell(*guide.blocks("Next.js", "sh", "frameworks.md"), folder, **env)
    guide.save("Next.js", "js|jsx", folder, "frameworks.md")
    add_controls(folder / "app")
    program = folder / "node_modules/.bin/next"
    run(program, "build", cwd=folder, env=env)

    def make(port, **variables):
        command = [program, "start", "--hostname", "127.0.0.1", "--port", str(port)]
        site = Website(command, port, folder, **QUIET, **variables)
        site.actions = action_ids(folder)
        return site

    yield make
    shutil.rmtree(folder / "node_modules")  # pytest would keep its 400 MB.


def seen(browser, name):
    return browser.execute_script(f"return seen.{name}")


class TestTheServer(ServerChecks):
    visitor = ActionVisitor


class TestInChromium(BrowserChecks):
    visitor = ActionVisitor

    @pytest.fixture
    def waiting(self, browser, site):
        """A visitor who picks no passkey."""
        set_present(browser, False)
        with before_each_page(browser, WATCH):
            yield Page(browser, site)

    def test_control_a_thrown_error_loses_its_reason(self, page, browser):
        with before_each_page(browser, WRONG_USER_HANDLE):
            assert page.open("/throws").outcome() == "Failed: Error"

    @pytest.mark.parametrize("path", ["/", "/guarded"])
    def test_a_good_login_shows_no_failure(self, page, browser, path):
        with before_each_page(browser, WATCH):
            assert page.open(path).outcome() == page.name
        assert seen(browser, "failures") == seen(browser, "errors") == []
        with before_each_page(browser, WATCH, NO_AUTOFILL):
            page.open("/leave").open(path).press("passkey-sign-in")
            assert page.outcome() == page.name
        assert seen(browser, "failures") == seen(browser, "errors") == []

    def test_control_a_redirect_rejects_a_good_login(self, page, browser):
        with before_each_page(browser, WATCH, NO_AUTOFILL):
            page.open("/redirects").press("passkey-sign-in")
            eventually(lambda: page.text("who") == page.name)
        assert "Failed: Error" in seen(browser, "failures")

    def test_a_new_render_does_not_restart_autofill(self, waiting, browser):
        waiting.open("/")
        eventually(lambda: seen(browser, "autofills.length"))
        for _ in range(3):
            before = waiting.text("render")
            browser.find_element(By.ID, "own-action").click()
            eventually(lambda before=before: waiting.text("render") != before)
        assert seen(browser, "autofills.map((signal) => signal.aborted)") == [False]

    def test_control_actions_as_props_restart_autofill_in_a_loop(self, waiting):
        waiting.open("/takes-props")
        eventually(lambda: len(waiting.challenge_cookies()) >= 3)

    def test_the_page_hydrates_without_an_error(self, waiting, browser):
        waiting.open("/")
        eventually(lambda: seen(browser, "autofills.length"))
        assert waiting.text("passkey-sign-in") == "Sign in with a passkey"
        assert seen(browser, "errors") == []

    def test_control_rendering_on_support_breaks_hydration(self, waiting, browser):
        waiting.open("/renders-on-support")
        eventually(lambda: seen(browser, "autofills.length"))
        assert "React error #418" in str(seen(browser, "errors"))

    def test_an_action_keeps_the_cookies_that_the_app_sets_around_it(self, waiting, browser):
        waiting.open("/")
        eventually(lambda: seen(browser, "autofills.length"))
        browser.find_element(By.ID, "own-action").click()
        eventually(lambda: "after" in waiting.cookies())
        assert waiting.cookies()["before"] == "kept"
        assert len(waiting.challenge_cookies()) == 2

    def test_a_route_handler_deletes_old_tokens_and_keeps_the_apps_cookies(self, waiting, browser):
        waiting.open("/account")
        script = "return fetch('/handler').then((response) => response.json())"
        begun = [browser.execute_script(script)["challenge"] for _ in range(KEPT_TOKENS + 2)]
        tokens = {f"passkey-{challenge}" for challenge in begun[-KEPT_TOKENS:]}
        assert set(waiting.cookies()) == {"before", "after", "in-store", *tokens}

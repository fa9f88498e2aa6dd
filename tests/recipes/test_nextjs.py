"""The Next.js recipe, in a production build of the app in nextjs/, on MariaDB."""

import json
import re
import shutil
import signal
from pathlib import Path

import pytest
from selenium.webdriver.common.by import By

from tests.recipes import projects
from tests.recipes.browser_checks import KEPT_TOKENS, BrowserChecks
from tests.recipes.checks import ServerChecks, TableChecks
from tests.recipes.visitors import Page, Visitor, new_name
from tests.support.builds import build
from tests.support.programs import ROOT, eventually, run
from tests.support.websites import Website

QUIET = {
    "NEXT_TELEMETRY_DISABLED": 1,
    "npm_config_audit": "false",
    "npm_config_fund": "false",
    "npm_config_prefer_offline": "true",
    # `npm pack` would compile the client again, while other tests use its files.
    "npm_config_ignore_scripts": "true",
}
NEXT = "node_modules/.bin/next"
USERS = "CREATE TABLE users (uuid TEXT, name VARCHAR(100) UNIQUE, active BOOL DEFAULT TRUE);"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    build("node")
    folder = tmp_path_factory.mktemp("nextjs")
    shutil.copytree(Path(__file__).with_name("nextjs"), folder, dirs_exist_ok=True)
    run("npm", "ci", cwd=folder, env=QUIET)
    projects.run_commands("Next.js", folder, **QUIET)
    projects.paste("Next.js", "js", folder)
    sql = re.search(r"With mysql2, it is `(.*?)`", (ROOT / "docs" / projects.PAGE).read_text())[1]
    projects.edit(folder / "lib/database.js", '"the docs\' line for mysql2"', sql)
    projects.read_settings_from_variables(
        folder / "app/passkeys/[...route]/route.js",
        'JSON.parse(process.env.{} ?? "null")',
        "topOrigins: ",
    )
    run(NEXT, "build", cwd=folder, env=QUIET)  # As in a Dockerfile, without the site's variables.
    yield folder
    shutil.rmtree(folder / "node_modules")  # pytest would keep its 400 MB.


@pytest.fixture(scope="module")
def make_site(project, mariadb):
    mariadb.execute(USERS + (project / "app/passkeys/schema.sql").read_text())
    url = f"mysql://site@127.0.0.1:{mariadb.port}/site"

    def make(port, **variables):
        command = [NEXT, "start", "--hostname", "127.0.0.1", "--port", str(port)]
        site = Website(command, port, project, DATABASE_URL=url, **QUIET, **variables)
        # After SIGTERM, Next.js waits for the connections that Chromium has opened in advance.
        site.stop_signal = signal.SIGKILL
        return site

    return make


class TestTheServer(ServerChecks, TableChecks):
    def test_an_id_that_can_pass_to_another_user_is_refused(self, site):
        long = f"{new_name()}-the-second"
        for name, unsafe in ((new_name(), 7), (new_name(), "alice@example.com"), (long, long)):
            user = Visitor(site).visit(f"/enter?name={name}&id={unsafe}")
            assert user.send("add/begin")[0].status == 500
        eventually(lambda: site.output.count("id must be a random string") >= 3)


class TestInChromium(BrowserChecks):
    @pytest.fixture
    def change_release(self, project):
        """The only second build. A build on another machine has another key for its actions."""

        def build_again():
            manifest = project / ".next/server/server-reference-manifest.json"
            before = json.loads(manifest.read_text())["node"].keys()
            key = {"NEXT_SERVER_ACTIONS_ENCRYPTION_KEY": "A" * 43 + "="}
            run(NEXT, "build", cwd=project, env=QUIET | key)
            assert before.isdisjoint(json.loads(manifest.read_text())["node"])

        return build_again

    @pytest.mark.timeout(600)
    def test_a_tab_outlives_a_new_deployment(self, page, site, change_release):
        super().test_a_tab_outlives_a_new_deployment(page, site, change_release)

    def test_autofill_outlives_a_new_render_and_ends_with_its_page(self, waiting, browser):
        before = waiting.text("#render")
        browser.find_element(By.ID, "own-action").click()
        eventually(lambda: waiting.text("#render") != before)
        assert waiting.seen("autofills.map((signal) => signal.aborted)") == [False]
        browser.find_element(By.LINK_TEXT, "Account").click()
        eventually(lambda: waiting.seen("autofills.map((signal) => signal.aborted)") == [True])
        assert (waiting.text("[role=status]"), waiting.seen("errors")) == ("", [])

    def test_an_action_keeps_the_cookies_that_the_app_sets_around_it(self, waiting, browser):
        browser.find_element(By.ID, "own-action").click()
        eventually(lambda: "after" in waiting.cookies())
        assert waiting.cookies()["before"] == "kept"
        assert len(waiting.challenge_cookies()) == 2

    def test_a_route_handler_deletes_old_tokens_and_keeps_the_apps_cookies(self, site, browser):
        page = Page(browser, site).open("/account")
        script = "return fetch('/handler').then((response) => response.json())"
        begun = [browser.execute_script(script)["challenge"] for _ in range(KEPT_TOKENS + 2)]
        tokens = {f"passkey-{challenge}" for challenge in begun[-KEPT_TOKENS:]}
        assert set(page.cookies()) == {"before", "after", "in-store", *tokens}

"""The FastAPI recipe, in an app with SQLAlchemy and sessions, on MariaDB."""

import shutil
import sys
from pathlib import Path

import pytest

from recipes.fastapi import Account
from tests.recipes import projects
from tests.recipes.browser_checks import BrowserChecks
from tests.recipes.checks import ServerChecks, TableChecks
from tests.support import guide
from tests.support.websites import Website

OWN_MAIN = "import json, os\nfrom own import app, current_user, engine, start_session\n"


@pytest.fixture(scope="module")
def make_site(tmp_path_factory, mariadb):
    folder = tmp_path_factory.mktemp("fastapi")
    shutil.copytree(Path(__file__).with_name("fastapi_site"), folder, dirs_exist_ok=True)
    (folder / "main.py").write_text(OWN_MAIN)
    [html] = guide.blocks("FastAPI", "html", projects.PAGE)
    (folder / "sign-in.html").write_text(html)
    html = guide.replaced(html, 'sign-in="/passkeys/login"', 'add="/passkeys/add"')
    (folder / "account.html").write_text(guide.replaced(html, "Sign in with", "Add"))
    projects.run_commands("FastAPI", folder)
    projects.paste("FastAPI", "python", folder)
    projects.read_settings_from_variables(
        folder / "main.py", 'json.loads(os.environ["{}"])', "top_origins="
    )
    url = f"mysql+pymysql://site@127.0.0.1:{mariadb.port}/site"

    def make(port, **variables):
        if "ORIGIN" not in variables:  # So one site has each kind of `start_session`.
            variables["ASYNC_SESSIONS"] = 1
        command = [sys.executable, "-m", "uvicorn", "main:app", "--port", str(port)]
        return Website(command, port, folder, DATABASE_URL=url, **variables)

    return make


class TestTheServer(ServerChecks, TableChecks):
    def test_only_the_two_scripts_are_served(self, site):
        for name in ("routes.py", "..", "..%2Froutes.py"):
            assert site.request("GET", f"/passkeys/{name}")[0].status in (404, 422)


class TestInChromium(BrowserChecks):
    pass


@pytest.mark.parametrize(
    "unsafe", [7, "7", None, "alice.liddell@example.com", "alice-in-wonderland"]
)
def test_an_id_that_can_pass_to_another_user_is_refused(unsafe):
    with pytest.raises(ValueError, match="must be a random str"):
        Account(id=unsafe, name="alice-in-wonderland")

"""The Django recipe, in a project with two backends and LoginRequiredMiddleware, on MariaDB."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
from webauthn.helpers import base64url_to_bytes, parse_attestation_object

from tests.recipes import projects
from tests.recipes.browser_checks import BrowserChecks
from tests.recipes.checks import ServerChecks
from tests.recipes.visitors import Visitor
from tests.support.programs import free_port, run
from tests.support.websites import Website

OWN_LINES = {
    "settings.py": "import json, os, own_settings\nown_settings.grow(globals())\n",
    "urls.py": "import own_views\nurlpatterns += own_views.urlpatterns\n",
}
MANAGE = [sys.executable, "manage.py"]
# The recipe of 0.4.0 had these models, and its reader ran `makemigrations`.
OLD_MODELS = """
from secrets import token_urlsafe

from django.conf import settings
from django.db import models

class Handle(models.Model):
    id = models.CharField(primary_key=True, max_length=43, default=token_urlsafe)
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE)

class Passkey(models.Model):
    id = models.CharField(primary_key=True, max_length=1364)
    handle = models.ForeignKey(Handle, models.CASCADE)
    public_key = models.BinaryField()
    counter = models.PositiveBigIntegerField()
"""


@pytest.fixture(scope="module")
def database(mariadb):
    return {"DATABASE": "site", "DATABASE_PORT": mariadb.port}


@pytest.fixture(scope="module")
def project(tmp_path_factory, database):
    folder = tmp_path_factory.mktemp("django")
    run(sys.executable, "-m", "django", "startproject", "mysite", folder)
    shutil.copytree(Path(__file__).with_name("django_site"), folder, dirs_exist_ok=True)
    for name, code in OWN_LINES.items():
        with (folder / "mysite" / name).open("a") as file:
            file.write(code)
    projects.paste("Django", "python", folder)
    projects.run_commands("Django", folder, **database)
    projects.read_settings_from_variables(
        folder / "mysite/settings.py", 'json.loads(os.environ["{}"])', '"top_origins": '
    )
    return folder


def serve(project, port, **variables):
    command = [*MANAGE, "runserver", "--noreload", f"127.0.0.1:{port}"]
    return Website(command, port, project, **variables)


@pytest.fixture(scope="module")
def make_site(project, database):
    return lambda port, **variables: serve(project, port, **database, **variables)


class TestTheServer(ServerChecks):
    def test_the_migrations_match_the_models(self, project, database):
        env = database | projects.settings()
        done = run(*MANAGE, "makemigrations", "--check", "passkeys", cwd=project, env=env)
        assert "No changes" in done.stdout

    def test_a_passkey_from_the_old_recipe_signs_in(self, project, tmp_path, shared_sidecar):
        folder = shutil.copytree(project, tmp_path / "project")
        env = {"DATABASE": folder / "db.sqlite3", "DATABASE_PORT": ""} | projects.settings()
        shutil.rmtree(folder / "passkeys")
        (folder / "passkeys").mkdir()
        (folder / "passkeys/models.py").write_text(OLD_MODELS)
        for command in (["makemigrations", "passkeys"], ["migrate"]):
            run(*MANAGE, *command, "--skip-checks", cwd=folder, env=env)
        site = serve(folder, free_port(), ORIGIN=projects.ORIGINS[0], **env, **shared_sidecar.env)
        alice = Visitor(site)
        store_as_the_old_recipe_did(alice, env["DATABASE"])

        shutil.rmtree(folder / "passkeys")
        projects.run_commands("Django", folder, **env)
        with site:
            assert (alice.sign_in(), alice.signed_in_as()) == ("OK", alice.name)
            [known] = alice.call("add/begin")["excludeCredentials"]
            assert known["id"] == alice.passkey.id
            bob = Visitor(site).enter().add_passkey().leave()
            assert (bob.sign_in(), bob.signed_in_as()) == ("OK", bob.name)


def store_as_the_old_recipe_did(visitor, file):
    handle = "A" * 43
    answer = visitor.passkey.create({"user": {"id": handle}, "challenge": "AAAA"})
    attestation = base64url_to_bytes(answer["response"]["attestationObject"])
    key = parse_attestation_object(attestation).auth_data.attested_credential_data
    with closing(sqlite3.connect(file)) as db, db:
        db.execute(
            "INSERT INTO auth_user (id, username, is_active, is_staff, is_superuser, password,"
            " first_name, last_name, email, date_joined)"
            " VALUES (1, ?, 1, 0, 0, '', '', '', '', datetime())",
            [visitor.name],
        )
        db.execute("INSERT INTO passkeys_handle (id, user_id) VALUES (?, 1)", [handle])
        db.execute(
            "INSERT INTO passkeys_passkey (id, handle_id, public_key, counter) VALUES (?, ?, ?, 0)",
            [visitor.passkey.id, handle, key.credential_public_key],
        )


class TestInChromium(BrowserChecks):
    pass

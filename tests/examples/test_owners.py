"""A passkey and a session follow their owner when the app renames or deletes a user.

The examples have no route for that. So each runs with a program from admins/, which changes its
table of users: a line with a handle and a name renames that user, and a handle alone deletes.
"""

import json
import sys
from pathlib import Path

import pytest

from tests.support.programs import ROOT, eventually, free_port, run
from tests.support.visitor import Visitor, refused
from tests.support.websites import EXAMPLES, Website, example_command

ADMINS = Path(__file__).with_name("admins")


def command_with_an_admin(language, folder, scratch):
    if language == "go":
        overlay = scratch / "overlay.json"
        added = {str(folder / "admin.go"): str(ADMINS / "admin.go")}
        overlay.write_text(json.dumps({"Replace": added}))
        run("go", "build", "-overlay", overlay, "-o", scratch / "example", cwd=folder)
        return [scratch / "example"]
    if language == "java":
        target = ROOT / "client/java/example/target"
        path = f"{scratch}:{target / 'classes'}:{(target / 'classpath').read_text()}"
        run("javac", "-proc:none", "-cp", path, "-d", scratch, ADMINS / "Admin.java")
        return ["java", "-XX:TieredStopAtLevel=1", "-cp", path, "example.Admin"]
    return {
        "python": [sys.executable, ADMINS / "admin.py"],
        "node": ["node", ADMINS / "admin.mjs"],
        "ruby": ["ruby", "-I", "generated", ADMINS / "admin.rb"],
    }[language]


@pytest.fixture(scope="module", params=EXAMPLES)
def site(request, shared_sidecar, tmp_path_factory):
    (_, folder), port = example_command(request.param), free_port()
    command = command_with_an_admin(request.param, folder, tmp_path_factory.mktemp("admin"))
    with Website(command, port, folder, PORT=port, PYTHONPATH=folder, **shared_sidecar.env) as site:
        yield site


def give_the_name_away(owner, *new_name):
    """Rename or delete the owner, and return a newcomer who registers under the old name."""
    site, line = owner.site, " ".join([owner.passkey.user_handle, *new_name])
    site.process.stdin.write(f"{line}\n".encode())
    site.process.stdin.flush()
    eventually(lambda: f"done {line}" in site.output)
    heir = Visitor(site)
    heir.name, heir.welcome = owner.name, owner.welcome
    return heir.register()


def test_a_renamed_user_keeps_the_account_and_not_the_old_name(bob):
    heir = give_the_name_away(bob, "robert")
    assert bob.signed_in_as() == "robert"
    assert bob.sign_in() == bob.sign_in(user="robert") == (200, {"user": "robert"})
    assert bob.sign_in(user=heir.name) == refused("WEBAUTHN")
    allowed = heir.begin("login", user=heir.name)["allowCredentials"]
    assert [each["id"] for each in allowed] == [heir.passkey.id]


def test_a_deleted_users_session_and_passkey_open_no_account(bob):
    heir = give_the_name_away(bob)
    assert bob.post("/whoami") == refused("SIGNED_OUT")
    assert bob.sign_in() == bob.sign_in(user=heir.name) == refused("WEBAUTHN")
    assert heir.sign_in() == heir.welcome

"""passkey-signer, installed outside the checkout as a user would."""

import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.installs import (
    CLIENT,
    build_wheel,
    commit_source,
    installed,
    new_venv,
    pip,
    pyproject,
)
from tests.support.programs import ROOT, environment, eventually, require, require_root, run

pytestmark = pytest.mark.slow

NOBODY = {"user": 65534, "group": 65534, "extra_groups": []}
# pip, pipx and uv each resolve these once, as a separate tool. The other tests start with them.
NEEDED = pyproject()["project"]["dependencies"]
APP = """
import passkey_signer_client

with passkey_signer_client.SignerClient() as signer:
    issued = signer.issue_challenge("alice")
    signer.verify_challenge(user_id="alice", challenge=issued.challenge, token=issued.token)
print(passkey_signer_client.__file__)
"""


@pytest.fixture(scope="module")
def outside():
    with tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as name:
        Path(name).chmod(0o755)
        yield Path(name)


@pytest.fixture(scope="module")
def wheels(outside):
    return {
        "passkey-signer": build_wheel(ROOT, outside / "server"),
        "passkey-signer-client": build_wheel(CLIENT, outside / "client"),
    }


@contextmanager
def serving(venv, home, **user):
    """`serve` with no configuration at all. Yields its process after one login through it."""
    command = venv / "bin/passkey-signer"
    env, options = {"HOME": home}, {"cwd": home, **user}
    with subprocess.Popen([command, "serve"], env=environment(**env), **options) as process:
        try:
            eventually((home / ".local/state/passkey-signer/signer.sock").exists, within=60)
            run(command, "health", env=env, **options)
            issued = run(command, "issue", "--json", env=env, **options).stdout
            assert "OK" in run(command, "verify", input=issued, env=env, **options).stdout
            yield process
        finally:
            process.terminate()
    assert process.returncode == 0


def log_in_as_an_app(venv, home, **env):
    """Returns the file from which the app got the client."""
    return Path(run(venv / "bin/python", "-c", APP, env=env, cwd=home).stdout.strip())


def in_a_venv(prefix):
    new_venv(prefix, ROOT)


def with_pipx(prefix):
    env = {"PIPX_HOME": prefix, "PIPX_BIN_DIR": prefix / "bin", "PIPX_MAN_DIR": prefix / "man"}
    run(require("pipx"), "install", "--python", sys.executable, ".", env=env, cwd=ROOT)


def with_uv(prefix):
    env = {"UV_TOOL_DIR": prefix / "tools", "UV_TOOL_BIN_DIR": prefix / "bin"}
    run(require("uv"), "tool", "install", "--python", sys.executable, ".", env=env, cwd=ROOT)


@pytest.fixture(scope="module")
def app(outside):
    """An app's environment, with the client and a redis package too old for the sidecar."""
    having = ["redis==5.2.1", *pyproject(CLIENT)["project"]["dependencies"]]
    return new_venv(outside / "app", CLIENT, having=having)


def test_the_client_leaves_the_apps_redis_package_alone(app):
    assert installed(app)["redis"] == "5.2.1"
    assert "passkey-signer" not in installed(app)


@pytest.mark.timeout(300)
@pytest.mark.parametrize("install", [in_a_venv, with_pipx, with_uv])
def test_as_a_separate_tool_beside_an_app(install, app, folder):
    tool = folder / "tool"
    install(tool)
    with serving(tool, folder):
        assert log_in_as_an_app(app, folder, HOME=folder).is_relative_to(app)
    under_exec = [tool / "bin/passkey-signer", "exec", "--", app / "bin/python", "-c", APP]
    assert Path(run(*under_exec, cwd=folder).stdout.strip()).is_relative_to(app)


def test_from_a_git_url_with_the_client(outside, folder):
    venv = new_venv(outside / "from-git", commit_source(outside / "source"), having=NEEDED)
    with serving(venv, folder):
        assert (folder / ".local/state/passkey-signer/keys.json").is_file()
        assert log_in_as_an_app(venv, folder, HOME=folder).is_relative_to(venv)


def test_from_a_wheel_as_a_user_who_cannot_look_inside_it(outside, wheels, folder):
    require_root("become another user")
    python = require("/usr/bin/python3")  # Root's own Python may be out of that user's reach.
    venv = new_venv(outside / "from-wheel", wheels["passkey-signer"], python=python, having=NEEDED)
    os.chown(folder, NOBODY["user"], NOBODY["group"])
    with serving(venv, folder, **NOBODY) as process:
        for secret in ("environ", "mem"):
            peek = run("head", "-c1", f"/proc/{process.pid}/{secret}", check=False, **NOBODY)
            assert "Permission denied" in peek.stderr
        assert "core file size        0 " in Path(f"/proc/{process.pid}/limits").read_text()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, **NOBODY) as ordinary:
        assert run("head", "-c1", f"/proc/{ordinary.pid}/environ", **NOBODY).stdout


@pytest.mark.parametrize("order", [1, -1], ids=["sidecar first", "client first"])
def test_either_distribution_works_after_the_other_is_uninstalled(
    wheels, order, folder, shared_sidecar
):
    first, second = list(wheels)[::order]
    venv = new_venv(folder / "venv", wheels[first], having=NEEDED)
    pip(venv, "install", "--no-compile", wheels[second])
    with serving(venv, folder):
        assert log_in_as_an_app(venv, folder, HOME=folder).parents[1].name == "site-packages"

    pip(venv, "uninstall", "--yes", first)  # As an upgrade does, before it installs.
    assert log_in_as_an_app(venv, folder, **shared_sidecar.env).is_relative_to(venv)
    if second == "passkey-signer":
        with serving(venv, folder):
            pass


def test_the_sidecar_ignores_a_client_of_another_version(wheels, folder):
    venv = new_venv(folder / "venv", *wheels.values(), having=NEEDED)
    [client] = venv.glob("lib/*/site-packages/passkey_signer_client/__init__.py")
    client.write_text("raise ImportError('another version')")
    with serving(venv, folder):
        assert "another version" in run(venv / "bin/python", "-c", APP, check=False).stderr


def test_no_wheel_holds_the_recipes(wheels):
    for wheel in wheels.values():
        with zipfile.ZipFile(wheel) as archive:
            assert [name for name in archive.namelist() if "recipes" in name] == []

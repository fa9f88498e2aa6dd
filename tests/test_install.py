"""The distribution, installed outside the checkout as a user would."""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import ROOT, environment, eventually, require, require_root, run

NOBODY = {"user": 65534, "group": 65534, "extra_groups": []}


@pytest.fixture(scope="module")
def outside():
    with tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as name:
        Path(name).chmod(0o755)
        yield Path(name)


@pytest.fixture(scope="module")
def wheel(outside):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", outside, ROOT)
    [path] = outside.glob("*.whl")
    return path


def install(venv, *requirements, python=sys.executable):
    run(python, "-m", "venv", venv, umask=0o022)
    run(venv / "bin/pip", "install", "--quiet", *requirements, umask=0o022)
    return venv / "bin/passkey-signer"


@contextmanager
def serving(command, home, **user):
    """`serve` with no configuration at all. Yields its process after one login through it."""
    env, options = {"HOME": home}, {"cwd": home, **user}
    with subprocess.Popen([command, "serve"], env=environment(**env), **options) as process:
        try:
            eventually(
                lambda: not run(command, "health", env=env, check=False, **options).returncode
            )
            issued = run(command, "issue", "--json", env=env, **options).stdout
            assert "OK" in run(command, "verify", input=issued, env=env, **options).stdout
            yield process
        finally:
            process.terminate()
    assert process.returncode == 0


def test_from_a_git_url(outside, folder):
    git = [require("git"), "-c", "user.name=test", "-c", "user.email=test@example.com"]
    source = outside / "source"
    for part in ("server", "client/python"):
        shutil.copytree(ROOT / part, source / part)
    for part in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / part, source)
    for step in (["init"], ["add", "."], ["commit", "-m", "source"]):
        run(*git, *step, cwd=source)
    with serving(install(outside / "from-git", f"git+file://{source}"), folder):
        assert (folder / ".local/state/passkey-signer/keys.json").is_file()


def test_from_a_wheel_as_a_user_who_cannot_look_inside_it(outside, wheel, folder):
    require_root("become another user")
    python = require("/usr/bin/python3")  # Root's own Python may be out of that user's reach.
    command = install(outside / "from-wheel", wheel, python=python)
    os.chown(folder, NOBODY["user"], NOBODY["group"])
    with serving(command, folder, **NOBODY) as process:
        for secret in ("environ", "mem"):
            peek = run("head", "-c1", f"/proc/{process.pid}/{secret}", check=False, **NOBODY)
            assert "Permission denied" in peek.stderr
        assert "core file size        0 " in Path(f"/proc/{process.pid}/limits").read_text()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, **NOBODY) as ordinary:
        assert run("head", "-c1", f"/proc/{ordinary.pid}/environ", **NOBODY).stdout


def test_on_the_lowest_declared_dependencies(outside, wheel):
    if sys.version_info >= (3, 14):
        pytest.skip("needs Python 3.13 or older, for which the lowest grpcio has wheels")
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [requirement.replace(">=", "==") for requirement in declared]
    python = install(outside / "lowest", wheel, *lowest, "pytest-timeout", "hypothesis").with_name(
        "python"
    )
    suites = [
        "tests/clients/test_python.py",
        "tests/clients/test_contract.py",
        "tests/rpc/test_health.py",
    ]
    others = "not (node or java or go- or -go or [go or starts_late)"
    run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *suites, "-k", others, cwd=ROOT)

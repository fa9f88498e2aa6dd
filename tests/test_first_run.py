"""The Makefile's choice of a Python."""

import sys

import pytest

from tests.support.installs import find_python
from tests.support.programs import ROOT, require, run

pytestmark = pytest.mark.slow


@pytest.fixture
def make_venv(folder):
    """Runs make with a PATH on which python3 is too old."""
    (folder / "bin").mkdir()
    (folder / "bin/python3").symlink_to(find_python("3.10"))
    for name in ("touch", "true"):
        (folder / "bin" / name).symlink_to(require(name))
    venv = folder / "venv"
    make = [require("make"), "-C", ROOT, f"VENV={venv}", "INSTALL=true", venv / ".base"]
    env = {"PATH": folder / "bin", "MAKEFLAGS": "", "PYTHON": ""}
    return lambda: run(*make, env=env, check=False)


def test_with_only_an_old_python_it_says_what_to_install_and_leaves_nothing(make_venv, folder):
    done = make_venv()
    assert done.returncode != 0
    assert "needs Python 3.11 or later" in done.stderr
    assert not (folder / "venv").exists()


def test_a_newer_python_on_the_path_replaces_an_old_environment(make_venv, folder):
    run(folder / "bin/python3", "-m", "venv", "--without-pip", folder / "venv")
    (folder / "bin/python3.13").symlink_to(sys.executable)
    assert make_venv().returncode == 0
    assert run(folder / "venv/bin/python", "-V").stdout == run(sys.executable, "-V").stdout

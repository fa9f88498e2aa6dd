"""Virtual environments outside the checkout's own, on any Python and any allowed versions.

As a program, it makes those of `make test-python`, `test-lowest` and `test-lowest-client`.
"""

import argparse
import functools
import shutil
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support.programs import PATH, ROOT, require, run

CLIENT = ROOT / "client/python"


@functools.cache
def find_python(version):
    """The path of that Python. Without one, the test is skipped."""
    name = f"python{version}"
    for folder in PATH.split(":"):
        if candidate := shutil.which(name, path=folder):
            # A pyenv shim runs only a version that has been selected.
            ask = [candidate, "-c", "import sys; print(sys.executable)"]
            for env in ({}, {"PYENV_VERSION": version}):
                if found := run(*ask, env=env, check=False).stdout.strip():
                    return found
    pytest.skip(f"needs {name} on the PATH, or Python {version} in pyenv")


def pyproject(folder=ROOT):
    return tomllib.loads((folder / "pyproject.toml").read_text())


def requirements_of_extra(project, extra):
    """The extra's requirements, with those of the project's other extras that it includes."""
    for text in project["optional-dependencies"][extra]:
        requirement = Requirement(text)
        if requirement.name == project["name"]:
            for included in sorted(requirement.extras):
                yield from requirements_of_extra(project, included)
        else:
            yield text


def lowest(requirements):
    """Each requirement's name, pinned to its lower bound."""
    pins = []
    for requirement in map(Requirement, requirements):
        bounds = [each.version for each in requirement.specifier if each.operator in (">=", "==")]
        assert len(bounds) == 1, f"{requirement} must have one lower bound"
        pins.append(f"{requirement.name}=={bounds[0]}")
    return pins


def pip(venv, *arguments):
    """Run pip on the environment, which saves it the seconds that a pip of its own would take."""
    return run(sys.executable, "-m", "pip", "--python", venv, *arguments, umask=0o022).stdout


def installed(venv):
    found = metadata.distributions(path=[*map(str, venv.glob("lib/*/site-packages"))])
    return {each.name.replace("_", "-"): each.version for each in found}


def new_venv(venv, *requirements, python=sys.executable, having=()):
    """pip installs the requirements. `having` is put there first by uv, which is much faster."""
    run(python, "-m", "venv", "--clear", "--without-pip", venv, umask=0o022)
    if having:
        run(require("uv"), "pip", "install", "--python", venv, *having, umask=0o022)
    if requirements:
        pip(venv, "install", "--no-compile", *requirements)
    return venv


def commit_source(folder):
    """Make a git repository of what the two distributions are built from, and return its URL."""
    for part in ("server", "client/python"):
        shutil.copytree(ROOT / part, folder / part)
    for part in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / part, folder)
    git = [require("git"), "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init"], ["add", "."], ["commit", "-m", "source"]):
        run(*git, *step, cwd=folder)
    return f"git+file://{folder}"


def build_wheel(source, folder):
    run(require("uv"), "build", "--wheel", "--python", sys.executable, "--out-dir", folder, source)
    [wheel] = folder.glob("*.whl")
    return wheel


def _install_for_tests(venv, python, project, extra, at_lowest):
    """With uv, which takes seconds over a hundred packages where pip takes minutes."""
    declared = pyproject(project)
    options = ["--python", new_venv(venv, python=python)]
    if at_lowest:
        pins = lowest(
            declared["build-system"]["requires"]
            + declared["project"]["dependencies"]
            + list(requirements_of_extra(declared["project"], extra))
        )
        (venv / "pins.txt").write_text("\n".join(pins))
        options += ["--constraints", venv / "pins.txt", "--build-constraints", venv / "pins.txt"]
        print("With", *pins)
    options += ["--reinstall-package", declared["project"]["name"]]  # Never from uv's cache.
    run(require("uv"), "pip", "install", *options, f"{project}[{extra}]")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("version", help="of Python, such as 3.13")
    parser.add_argument("venv", type=Path, nargs="?", help="without it, only find that Python")
    parser.add_argument("--client", action="store_true", help="install the client alone")
    parser.add_argument("--lowest", action="store_true", help="pin each declared lower bound")
    given = parser.parse_args()
    try:
        python = find_python(given.version)
        print(f"Python {given.version} is {python}")
        if given.venv:
            wanted = (CLIENT, "test") if given.client else (ROOT, "test-server")
            _install_for_tests(given.venv, python, *wanted, given.lowest)
    except (pytest.skip.Exception, AssertionError) as error:
        sys.exit(str(error))

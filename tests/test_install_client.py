"""passkey-signer-client, installed without the sidecar on the oldest Python that it supports."""

import pytest
from packaging.requirements import Requirement

from passkey_signer import __version__
from tests.support.installs import (
    CLIENT,
    build_wheel,
    commit_source,
    find_python,
    installed,
    lowest,
    new_venv,
    pip,
    pyproject,
)
from tests.support.programs import run

PROJECT = pyproject(CLIENT)["project"]
APP = """
import asyncio
from passkey_signer_client import AsyncSignerClient, RejectedError, SignerClient

async def issue():
    async with AsyncSignerClient() as signer:
        return await signer.issue_challenge("alice")

issued = asyncio.run(issue())
with SignerClient() as signer:
    for _ in range(2):
        try:
            signer.verify_challenge(user_id="alice", challenge=issued.challenge, token=issued.token)
            print("OK")
        except RejectedError as error:
            print(error.reason)
"""


@pytest.fixture(scope="module")
def oldest_python():
    return find_python(PROJECT["requires-python"].removeprefix(">="))


def logins(venv, sidecar, imports=""):
    return run(venv / "bin/python", "-c", imports + APP, env=sidecar.env, cwd=venv).stdout.split()


def test_the_sidecars_distribution_meets_the_clients_requirements():
    assert PROJECT["version"] == __version__
    offered = dict(pin.split("==") for pin in lowest(pyproject()["project"]["dependencies"]))
    for needed in map(Requirement, PROJECT["dependencies"]):
        assert offered[needed.name] in needed.specifier


@pytest.mark.slow
def test_from_a_git_url_with_nothing_of_the_sidecar(oldest_python, folder, shared_sidecar):
    url = f"{commit_source(folder / 'source')}#subdirectory=client/python"
    venv = new_venv(folder / "venv", url, python=oldest_python)
    assert logins(venv, shared_sidecar) == ["OK", "REPLAYED"]
    of_grpcio = {"typing-extensions"}
    assert installed(venv).keys() - of_grpcio == {"grpcio", "passkey-signer-client", "protobuf"}
    [package] = venv.glob("lib/*/site-packages/passkey_signer_client")
    assert (package / "py.typed").exists()
    assert not list(package.parent.glob("example*"))


@pytest.mark.slow
def test_from_a_wheel_it_changes_none_of_an_apps_packages(oldest_python, folder, shared_sidecar):
    app = ["redis==5.2.*", "celery[redis]==5.5.*", "protobuf==4.25.*"]
    venv = new_venv(folder / "venv", python=oldest_python, having=app)
    before = installed(venv)
    pip(venv, "install", "--no-compile", build_wheel(CLIENT, folder))
    assert before.items() < installed(venv).items()
    assert logins(venv, shared_sidecar, "import celery, redis") == ["OK", "REPLAYED"]

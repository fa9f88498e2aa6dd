"""The Python clients under the tools that an app's own tests use."""

import re
import socket
import sys
from pathlib import Path

import pytest

from tests.clients.drivers import PYTHON
from tests.support.programs import ROOT, require, run
from tests.support.sidecar import COMMAND

FROZEN_APP = Path(__file__).with_name("frozen_app.py")
both_clients = pytest.mark.parametrize("kind", ["python", "asyncio"])


@both_clients
def test_time_frozen_in_the_past_lets_calls_succeed_and_time_out(shared_sidecar, folder, kind):
    absent, silent = folder / "none.sock", folder / "silent.sock"
    with socket.create_server(str(silent), family=socket.AF_UNIX):
        arguments = kind, "2020-01-01", absent, silent
        done = run(PYTHON, FROZEN_APP, *arguments, env=shared_sidecar.env, timeout=60)
    login, without_socket, without_answer = done.stdout.splitlines()
    assert login == "True"
    assert "no such socket" in without_socket
    assert "DEADLINE_EXCEEDED" in without_answer


@both_clients
def test_time_frozen_in_the_future_lets_calls_succeed(shared_sidecar, kind):
    done = run(PYTHON, FROZEN_APP, kind, "2100-01-01", env=shared_sidecar.env, timeout=60)
    assert done.stdout == "True\n"


@pytest.mark.slow
def test_tox_needs_the_line_that_the_guide_gives(folder):
    [line] = re.findall(r"`(pass_env = .*?)`", (ROOT / "docs/integrating.md").read_text())
    (folder / "app.py").write_text(
        "from passkey_signer_client import SignerClient\n"
        "import os\n"
        "timeout = 60 if 'PASSKEY_SIGNER_SOCKET' in os.environ else 0.3\n"
        "print('serving:', SignerClient().is_serving(timeout=timeout))\n"
    )
    # tox removes the XDG variables too, so the default path is set inside its environment.
    settings = [
        "[testenv]",
        "skip_install = true",
        f"set_env =\n  HOME = {folder}\n  XDG_RUNTIME_DIR = {folder}",
        f"allowlist_externals = {sys.executable}",
        f"commands = {sys.executable} app.py",
    ]

    def tox(*lines):
        (folder / "tox.ini").write_text("\n".join([*settings, *lines]))
        # In CI, tox would list the dependencies with pip, which this environment lacks.
        command = COMMAND, "exec", "--", require("tox"), "run", "--no-list-dependencies"
        env = {"HOME": folder, "VIRTUALENV_NO_SEED": "1"}
        done = run(*command, cwd=folder, env=env, check=False)
        return done.stdout + done.stderr

    without = tox()
    assert "PASSKEY_SIGNER_SOCKET is unset" in without
    assert f"{folder}/passkey-signer/signer.sock" in without
    assert "serving: True" in tox(line)

"""The Go client's own tests, and its README followed in a new project."""

import re

import pytest

from tests.support.programs import ROOT, require, run

pytestmark = pytest.mark.slow

CLIENT = ROOT / "client/go"


def test_the_native_tests_pass(sidecar):
    go = require("go")
    require("gcc")  # The race detector needs cgo.
    env = {"TEST_SIGNER_SOCKET": sidecar.socket}
    output = run(go, "test", "-race", "-count=1", "-v", ".", cwd=CLIENT, env=env).stdout
    assert "--- PASS" in output
    assert "--- SKIP" not in output


def test_the_readme_works_in_a_new_project(sidecar, tmp_path):
    require("go")
    blocks = re.findall(r"^```\w+\n(.*?)^```", (CLIENT / "README.md").read_text(), re.M | re.S)
    install, program, start, expected = blocks
    env = {"CHECKOUT": ROOT, "PASSKEY_SIGNER_SOCKET": sidecar.socket}
    run("sh", "-ec", install, cwd=tmp_path, env=env)
    (tmp_path / "main.go").write_text(program)
    assert run("sh", "-ec", start, cwd=tmp_path, env=env).stdout == expected
    assert "webauthn" not in (tmp_path / "go.sum").read_text()

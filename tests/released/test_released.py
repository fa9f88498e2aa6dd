"""What each release stored opens whole. Its folder is never edited; its secrets guard nothing."""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.programs import ROOT, require, run

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))
CONTRACTS = sorted(Path(__file__).parent.glob("*/signer.binpb"))


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_keys_database_and_tokens(make_sidecar, release, sealed):
    expected = json.loads((release / "expected.json").read_text())
    flags = ["--keys-file", release / "sealed.json", "--seal-key-file", release / "seal.key"]
    sidecar = make_sidecar(*flags * sealed, clock=expected["now_ms"])
    shutil.copytree(release, sidecar.state_dir)
    sidecar.start()
    assert sidecar.json("status")["keys"] == expected["keys"]
    assert [sidecar.outcome(login) for login in expected["logins"].values()] == [
        *expected["logins"]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("contract", CONTRACTS, ids=lambda path: path.parent.name)
def test_the_contract_breaks_no_client_of_that_release(contract):
    against = ["--against", contract]
    assert run(require("buf"), "breaking", *against, cwd=ROOT, check=False).returncode == 0

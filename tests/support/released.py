"""An earlier release's code, taken from git, to run beside today's.

make_sidecar(*flags, env=released.env("0.2.0")).start()  # a released sidecar
Driver(language, socket, command=released_command)       # a released client
"""

import functools
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.programs import ROOT, require, run

COMMITS = {"0.1.0": "e3dd6aa", "0.2.0": "e8036e4", "0.3.0": "0482f12", "0.4.0": "827a931"}


@functools.cache
def tree(version="0.1.0"):
    """The release's source, unpacked once under build/."""
    commit = COMMITS[version]
    target = ROOT / "build" / f"released-{commit}"
    if not target.is_dir():
        git = [require("git"), "-C", ROOT]
        if run(*git, "cat-file", "-e", commit, check=False).returncode != 0:
            pytest.skip(f"needs a git clone whose history holds {commit}")
        target.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            run(*git, "archive", "--prefix=tree/", f"--output={scratch}/tree.tar", commit)
            run(require("tar"), "-xf", "tree.tar", cwd=scratch)
            with suppress(OSError):  # Another test run was first.
                Path(scratch, "tree").rename(target)
    assert (target / "server/passkey_signer").is_dir()
    return target


def env(version="0.1.0"):
    """Variables under which Python imports the release's sidecar and client, not today's."""
    folders = [str(tree(version) / folder) for folder in ("server", "client/python")]
    return {"PYTHONPATH": os.pathsep.join(folders)}

"""The last release's code, taken from git, to run beside today's.

make_sidecar(*flags, env=released.env()).start()    # the released sidecar
Driver(language, socket, command=released_command)  # a released client
"""

import functools
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.programs import ROOT, require, run

COMMIT = "e3dd6aa"


@functools.cache
def tree():
    """The release's source, unpacked once under build/."""
    target = ROOT / "build" / f"released-{COMMIT}"
    if not target.is_dir():
        git = [require("git"), "-C", ROOT]
        if run(*git, "cat-file", "-e", COMMIT, check=False).returncode != 0:
            pytest.skip(f"needs a git clone whose history holds {COMMIT}")
        target.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            run(*git, "archive", "--prefix=tree/", f"--output={scratch}/tree.tar", COMMIT)
            run(require("tar"), "-xf", "tree.tar", cwd=scratch)
            with suppress(OSError):  # Another test run was first.
                Path(scratch, "tree").rename(target)
    assert (target / "server/passkey_signer").is_dir()
    return target


def env():
    """Variables under which Python imports the release's sidecar and client, not today's."""
    return {"PYTHONPATH": os.pathsep.join(str(tree() / p) for p in ("server", "client/python"))}

"""The outside programs that tests run."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PATH = os.pathsep.join(
    [str(Path(sys.executable).parent), str(ROOT / ".tools/bin"), os.environ["PATH"]]
)


def require(name):
    """The program's path. Without the program, the test is skipped."""
    return shutil.which(name, path=PATH) or pytest.skip(f"needs the program {name}")


def require_root(why):
    if sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip(f"needs root on Linux, to {why}")


def environment(**variables):
    """This process's environment, less all that could lead to a developer's own sidecar or keys."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PASSKEY_", "XDG_RUNTIME_DIR", "XDG_STATE_HOME"))
    }
    return kept | {"PATH": PATH} | {name: str(value) for name, value in variables.items()}


def run(*command, env=None, check=True, timeout=600, **options):
    """Run to the end. Unless `check` is off, a failure fails the test and shows the output."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(
        [str(word) for word in command],
        env=environment(**(env or {})),
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
    assert not check or done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, *, within=20):
    """Poll for what another process does, and return the first true value."""
    deadline = time.monotonic() + within
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not true within {within} s"
        time.sleep(0.02)
    return value

"""The outside programs that tests run."""

import os
import random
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
_NOT_INHERITED = (
    # These could lead a test to the developer's own sidecar or keys.
    "PASSKEY_",
    "XDG_RUNTIME_DIR",
    "XDG_STATE_HOME",
    # Every sidecar would report its start to the service manager that runs the tests.
    "NOTIFY_SOCKET",
    # Without cached bytecode, each of the hundreds of child processes compiles its imports again.
    "PYTHONDONTWRITEBYTECODE",
)
_reservations = []


def require(name):
    """The program's path. Without the program, the test is skipped."""
    return shutil.which(name, path=PATH) or pytest.skip(f"needs the program {name}")


def require_linux(why):
    """Skip the test on other systems. `why` continues "needs Linux, to": "read /proc"."""
    if sys.platform != "linux":
        pytest.skip(f"needs Linux, to {why}")


def require_root(why):
    if sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip(f"needs root on Linux, to {why}")


def environment(**variables):
    """The environment for a child process: this process's own, without `_NOT_INHERITED`."""
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)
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
    """A port for a server that binds it later, and perhaps again after a restart.

    It is below those that systems hand out by themselves. The same UDP port stays bound here,
    so that tests in other processes do not choose it. The next port is left free too, for OpenBao.
    """
    for port in random.sample(range(20000, 32768, 2), 100):
        reservation = socket.socket(type=socket.SOCK_DGRAM)
        try:
            reservation.bind(("127.0.0.1", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        if len(_reservations) > 100:
            _reservations.pop(0).close()
        return port
    raise AssertionError("found no free port")


def eventually(condition, *, within=20):
    """Poll for what another process does, and return the first true value."""
    deadline = time.monotonic() + within
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not true within {within} s"
        time.sleep(0.02)
    return value

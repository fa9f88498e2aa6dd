"""The limit on open files."""

import re
import resource
import socket
from contextlib import ExitStack, contextmanager
from functools import partial

import pytest

from tests.support.macos import as_on_macos
from tests.support.programs import eventually

LOW = 64
HARD = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
# Notes the time of each accept() in Python, which is the HTTP thread's.
ACCEPTS = """
import os, socket, time

notes = os.open({path!r}, os.O_WRONLY | os.O_CREAT)

def accept(self, real=socket.socket.accept):
    os.write(notes, b"%f\\n" % time.monotonic())
    return real(self)

socket.socket.accept = accept
"""


def limited(soft, hard):
    return {"preexec_fn": partial(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))}


@contextmanager
def connections(sidecar, count):
    with ExitStack() as stack:
        made = [stack.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(count)]
        for connection in made:
            connection.connect(str(sidecar.socket))
        yield


@pytest.mark.parametrize(
    ("hard", "macos"), [(4 * LOW, False), (HARD, True)], ids=["a low hard limit", "macOS"]
)
def test_a_low_soft_limit_turns_no_client_away(make_sidecar, folder, hard, macos):
    sidecar = make_sidecar(env={"PYTHONPATH": as_on_macos(folder)} if macos else {})
    with connections(sidecar.start(**limited(LOW, hard)), LOW):
        assert sidecar.outcome(sidecar.issue()) == "OK"
        assert sidecar.warnings == ""


def test_with_none_left_it_says_so_does_not_spin_and_recovers(make_sidecar, folder):
    notes = folder / "accepts"
    (folder / "sitecustomize.py").write_text(ACCEPTS.format(path=str(notes)))
    sidecar = make_sidecar("--metrics-address", "127.0.0.1:0", env={"PYTHONPATH": folder})
    sidecar.start(**limited(LOW, LOW)).issue()
    probes = ("127.0.0.1", int(re.search(r"port=(\d+)", sidecar.log)[1]))
    with connections(sidecar, LOW):
        eventually(lambda: re.search("ERROR +no file descriptor is left", sidecar.log))
        eventually(lambda: f"Raise the limit of {LOW} open files" in sidecar.warnings)
        assert sidecar.outcome(sidecar.issue()) == "OK"
        # Two, because the sidecar's own work can set one descriptor free for a moment.
        with socket.create_connection(probes), socket.create_connection(probes):
            eventually(lambda: notes.read_text().count("\n") >= 6)
    times = [float(line) for line in notes.read_text().splitlines()[:6]]
    assert times[-1] - times[0] > 0.2
    eventually(lambda: sidecar.warnings == "")
    assert sidecar.http("/healthz")[0] == 200
    assert sidecar.run("health").stdout == "SERVING\n"

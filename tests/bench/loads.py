"""The programs that load a server, and what the server spends on them.

Each runs as `PROGRAM SOCKET COUNT WARMUP`. It does its work WARMUP times, and then COUNT times
while it measures the time. It checks every reply, and prints `{"rate": times per second}`.
"""

import json
import os
import sys
from pathlib import Path

from tests.support import released
from tests.support.builds import build
from tests.support.programs import ROOT, run

BASELINE = "0.4.0"  # The release that today's server and blocking client are compared with.
OUT = ROOT / "build/bench"
_HERE = Path(__file__).parent


def build_go():
    run("go", "build", "-C", _HERE / "go", "-o", OUT / "load")


def go(work, callers=64):
    """This program also prints `median_us` and `p99_ms`."""
    return [OUT / "load", f"-work={work}", f"-callers={callers}"]


def node():
    build("node")
    return ["node", _HERE / "logins.mjs"]


def java():
    return [build("java") / "logins"]


def python(client, callers=64):
    """With threads, this program also prints `median_us`."""
    return [sys.executable, "-P", _HERE / "logins.py", client, callers]


def with_baseline_client(program):
    return ["env", *(f"{name}={value}" for name, value in released.env(BASELINE).items()), *program]


def load(program, server, count, warmup):
    """The program's figures, with the server's CPU time for each piece of work and its memory."""
    process = Path("/proc", str(server.process.pid))
    before = _cpu_seconds(process)
    figures = json.loads(run(*program, server.socket, count, warmup).stdout)
    cpu = (_cpu_seconds(process) - before) / (count + warmup)
    resident = int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return figures | {"cpu_us": cpu * 1e6, "memory_mib": resident / 2**20}


def _cpu_seconds(process):
    """User and system time of all threads, those that have ended too."""
    user, system = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

"""The measurements. Each yields one round's figures by name, taking its contenders in turn."""

import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from passkey_signer.times import HOUR, system_clock
from tests.bench import h2load
from tests.bench.contenders import Server, resident_mb
from tests.support.programs import ROOT, run
from tests.support.sidecar import Sidecar

LOAD = ROOT / "build/bench/load"
HERE = Path(__file__).parent


@dataclass
class Round:
    folder: Path
    sidecar: Sidecar
    floor: Server
    bao: Server
    number: int

    def in_turn(self, *contenders):
        """Whoever went first in one round goes last in the next."""
        return contenders[:: -1 if self.number % 2 else 1]


def go(kind, server, **flags):
    words = [f"-{name}={value}" for name, value in flags.items()]
    return json.loads(run(LOAD, f"-kind={kind}", f"-socket={server.socket}", *words).stdout)


def raw_issue(at):
    for name, server in at.in_turn(("sidecar", at.sidecar), ("floor", at.floor)):
        yield f"issue {name}", h2load.issue(server, calls=2500, in_flight=64)["rate"]
    yield "issue bao", h2load.bao_hmac(at.bao, calls=2500, in_flight=64)["rate"]


def raw_verify(at):
    for kind, server in at.in_turn(("verify", at.sidecar), ("floor-verify", at.floor)):
        yield kind, go(kind, server, issuer=at.sidecar.socket, count=2500)["rate"]


def logins(at):
    turns = at.in_turn(("logins", at.sidecar, 8000), ("bao-logins", at.bao, 3000))
    for kind, server, count in turns:
        yield kind, go(kind, server, count=count)["rate"]
        yield f"{kind} memory", resident_mb(server)
        yield f"{kind} alone", go(kind, server, count=300, callers=1)["median_us"]
    for name, *command in (
        ("node", "node", "logins.mjs"),
        ("asyncio", sys.executable, "logins.py"),
    ):
        done = run(command[0], HERE / command[1], at.sidecar.socket, 8000)
        yield f"logins {name}", json.loads(done.stdout)["rate"]


def batch_issue(at):
    turns = at.in_turn(("sidecar", h2load.issue, at.sidecar), ("bao", h2load.bao_hmac, at.bao))
    for name, load, server in turns:
        for in_flight in (1, 4):
            rate = load(server, calls=250, in_flight=in_flight, batch=256)["rate"]
            yield f"batch {name} {in_flight}", rate * 256


def one_caller(at):
    for name, load, server in at.in_turn(
        ("sidecar", h2load.issue, at.sidecar),
        ("floor", h2load.issue, at.floor),
        ("bao", h2load.bao_hmac, at.bao),
    ):
        result = load(server, calls=1000, in_flight=1)
        yield f"median {name}", result["median_us"]
        yield f"p99 {name}", result["p99_us"]


def table_size(at):
    for live in at.in_turn(100_000, 1_000_000):
        with _filled(at.folder, live=live) as sidecar:
            yield f"single {live}", go("verify", sidecar, issuer=sidecar.socket, count=6000)["rate"]
        with _filled(at.folder, live=live) as sidecar:
            flags = {"issuer": sidecar.socket, "batch": 64, "callers": 2, "count": 400}
            yield f"batched {live}", go("verify", sidecar, **flags)["rate"]


def purge(at):
    """The sidecar purges as it starts, so the caller runs all through the purge and beyond it."""
    for name, expired in at.in_turn(("purge", 1_000_000), ("no purge", 0)):
        with _filled(at.folder, live=1_000_000, expired=expired) as sidecar:
            slowest, rounds = 0, 0
            while rounds < 2 or _has_expired(sidecar):
                result = go("verify", sidecar, issuer=sidecar.socket, callers=1, count=4000)
                slowest, rounds = max(slowest, result["max_ms"]), rounds + 1
            yield name, slowest
    yield (
        "floor slowest",
        go("floor-verify", at.floor, issuer=at.sidecar.socket, callers=1, count=8000)["max_ms"],
    )


def _database(sidecar):
    return closing(sqlite3.connect(sidecar.state_dir / "replay.db"))


def _has_expired(sidecar):
    with _database(sidecar) as database:
        query = (
            "SELECT 1 FROM used WHERE digest > x'ff' AND expires_at < ?"  # The purge ends there.
        )
        return database.execute(query, [system_clock() - HOUR]).fetchone() is not None


@contextmanager
def _filled(folder, *, live, expired=0):
    """A new sidecar whose records went in in random order, as real ones do."""
    model = Sidecar(folder / f"model-{live}-{expired}")
    if not model.state_dir.exists():
        model.start().stop()
        with _database(model) as database, database:
            database.execute("PRAGMA cache_size = -200000")
            for count, end in ((live, 24 * HOUR), (expired, -2 * HOUR)):
                rows = [(system_clock() + end,)] * count
                database.executemany("INSERT INTO used VALUES (randomblob(16), ?)", rows)
    sidecar = Sidecar(folder / "filled")
    shutil.rmtree(sidecar.state_dir, ignore_errors=True)
    shutil.copytree(model.state_dir, sidecar.state_dir)
    os.sync()  # Or the first checkpoint would pay for the copy.
    with sidecar:
        yield sidecar


# With their rounds. Many short ones keep the contenders close in time, and so in the same noise.
MEASURES = {
    raw_issue: 21,
    raw_verify: 21,
    logins: 11,
    batch_issue: 21,
    one_caller: 21,
    table_size: 7,
    purge: 5,
}

"""The measurements. Each yields one round's figures by name, taking its contenders in turn."""

import resource
import sys
from collections.abc import Callable
from typing import NamedTuple

from tests.bench.loads import go, java, load, node, python
from tests.support.programs import run
from tests.support.sidecar import COMMAND


class Measure(NamedTuple):
    round: Callable
    rounds: int
    needs: tuple[str, ...] = ()


def compare(at, **loads):
    for name, arguments in at.in_turn(*loads.items()):
        for figure, value in load(*arguments).items():
            yield f"{name} {figure}", value


def logins(at, program, sidecar, count=20_000, warmup=2000):
    bao = (go("bao-logins"), at.bao, 5000, 500)
    return compare(at, sidecar=(program, sidecar, count, warmup), bao=bao)


def one_caller(at):
    servers = {"sidecar": at.sidecar, "floor": at.floor, "bao": at.bao}
    return compare(
        at,
        **{
            name: (go(f"{name}-logins", callers=1), server, 400, 50)
            for name, server in servers.items()
        },
    )


def health(at):
    commands = {"sidecar": [COMMAND, "health"], "import": [sys.executable, "-c", "import grpc"]}
    env = at.sidecar.env
    for name, command in at.in_turn(*commands.items()):
        before = _children_cpu_seconds()
        run(*command, env=env)
        yield f"{name} cpu_ms", (_children_cpu_seconds() - before) * 1000


def records(at):
    for name, live in at.in_turn(("small", 100_000), ("sidecar", 1_000_000)):
        with at.sidecar_with(live) as sidecar:
            yield f"{name} single", load(go("single-verifies"), sidecar, 4000, 400)["rate"]
            yield f"{name} batched", load(go("verifies"), sidecar, 12_000, 1000)["rate"]


def batches(at):
    for name, server in at.in_turn(("sidecar", at.sidecar), ("bao", at.bao)):
        for callers in (1, 4):
            rate = load(go(f"{name}-batches", callers), server, 200, 20)["rate"]
            yield f"{name} {callers} in flight", rate * 256


def _children_cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


# Many short rounds keep the contenders close in time, and so in the same noise.
MEASURES = {
    "go": Measure(lambda at: logins(at, go("sidecar-logins"), at.sidecar), 11),
    "redis": Measure(
        lambda at: logins(at, go("sidecar-logins"), at.sidecar_on_redis), 5, ("redis-server",)
    ),
    # The two with a just-in-time compiler get a longer warm-up.
    "node": Measure(lambda at: logins(at, node(), at.sidecar, warmup=10_000), 5, ("node", "npm")),
    "java": Measure(lambda at: logins(at, java(), at.sidecar, warmup=60_000), 5, ("java", "mvn")),
    "asyncio": Measure(lambda at: logins(at, python("asyncio"), at.sidecar), 5),
    "blocking": Measure(lambda at: logins(at, python("blocking"), at.sidecar, 3000, 300), 5),
    "one-caller": Measure(one_caller, 15),
    "health": Measure(health, 15),
    "records": Measure(records, 7),
    "batches": Measure(batches, 7),
}

"""The measurements. Each yields one round's figures by name, taking its contenders in turn."""

import resource
import sys
from collections.abc import Callable
from typing import NamedTuple

from tests.bench.loads import go, java, node, python, with_baseline_client
from tests.support.programs import ROOT, run
from tests.support.sidecar import COMMAND

LOGINS = 15_000


class Measure(NamedTuple):
    round: Callable
    rounds: int
    needs: tuple[str, ...] = ()


def compare(at, **loads):
    for name, arguments in at.in_turn(*loads.items()):
        for figure, value in at.load(*arguments).items():
            yield f"{name} {figure}", value


def logins(at, program, sidecar, warmup=2000, **others):
    bao = (go("bao-logins"), at.bao, 5000, 500)
    return compare(at, bao=bao, sidecar=(program, sidecar, LOGINS, warmup), **others)


def go_logins(at):
    program = go("sidecar-logins")
    return logins(at, program, at.sidecar, baseline=(program, at.baseline, LOGINS, 2000))


def ceremonies(at):
    config = f"-service-config={ROOT}/protos/signer/v1/ceremonies_service_config.json"
    work = (at.sidecar, 4000, 500)
    return compare(
        at,
        sidecar=([*go("ceremonies"), config], *work),
        stubs=(go("stub-logins"), *work),
        bao=(go("bao-logins"), at.bao, 4000, 500),
    )


def blocking_logins(at):
    return logins(at, python("blocking"), at.sidecar, hvac=(python("hvac"), at.bao, 1000, 200))


def one_thread(at):
    program, work = python("blocking", callers=1), (at.sidecar, 400, 50)
    return compare(at, sidecar=(program, *work), baseline=(with_baseline_client(program), *work))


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
            yield f"{name} single", at.load(go("single-verifies"), sidecar, 4000, 400)["rate"]
            yield f"{name} batched", at.load(go("verifies"), sidecar, 12_000, 1000)["rate"]


def batches(at):
    for name, server in at.in_turn(("sidecar", at.sidecar), ("bao", at.bao)):
        for callers in (1, 4):
            rate = at.load(go(f"{name}-batches", callers), server, 200, 20)["rate"]
            yield f"{name} {callers} in flight", rate * 256


def _children_cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


# Many short rounds keep the contenders close in time, and so in the same noise.
MEASURES = {
    "go": Measure(go_logins, 9, ("git",)),
    "ceremonies": Measure(ceremonies, 9),
    "redis": Measure(
        lambda at: logins(at, go("sidecar-logins"), at.sidecar_on_redis), 5, ("redis-server",)
    ),
    # The two with a just-in-time compiler get a longer warm-up.
    "node": Measure(lambda at: logins(at, node(), at.sidecar, warmup=10_000), 5, ("node", "npm")),
    "java": Measure(lambda at: logins(at, java(), at.sidecar, warmup=60_000), 3, ("java", "mvn")),
    "asyncio": Measure(lambda at: logins(at, python("asyncio"), at.sidecar), 5),
    "blocking": Measure(blocking_logins, 5),
    "one-thread": Measure(one_thread, 15, ("git",)),
    "one-caller": Measure(one_caller, 11),
    "health": Measure(health, 15),
    "records": Measure(records, 5),
    "batches": Measure(batches, 5),
}

import asyncio
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.in_process import Host
from tests.support.redis_servers import RedisServers
from tests.support.sidecar import Sidecar

pytest_plugins = ["tests.support.selection"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _children_get_their_signals():
    """Under nohup, or in a script's background, every child would inherit these as ignored."""
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)  # A handler is not inherited.


@pytest.fixture
def folder():
    """A scratch folder whose path is short enough for a socket."""
    path = Path(tempfile.mkdtemp(prefix="pks-", dir="/tmp"))
    yield path
    shutil.rmtree(path, ignore_errors=True)


@pytest.fixture
def make_sidecar(folder):
    """Makes sidecars that are not started yet, each in a folder of its own."""
    made = []

    def make(*flags, **options):
        made.append(Sidecar(folder / f"host{len(made)}", *flags, **options))
        return made[-1]

    yield make
    for sidecar in made:
        sidecar.close()


@pytest.fixture
def sidecar(make_sidecar):
    """A running sidecar with the defaults."""
    return make_sidecar().start()


@pytest.fixture(scope="module")
def shared_sidecar():
    """One running sidecar for a module whose tests leave it as they found it."""
    with tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as path, Sidecar(path) as running:
        yield running


@pytest.fixture
def redis_servers(folder):
    with RedisServers(folder / "redis") as servers:
        yield servers


@pytest.fixture
def wait():
    """Runs a coroutine to its end. All calls of one test share an event loop."""
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture
def make_host(wait, redis_servers):
    """Makes signers in this process. Their stores close before Redis and the folder are gone."""
    made = []

    def make(store, **options):
        made.append(Host(store, **options))
        return made[-1]

    yield make
    for host in made:
        wait(host.ledger.close())

"""Sentinels that disagree with each other, in every order of their answers."""

from itertools import permutations

import pytest

from passkey_signer.redislink import sentinels
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.redislink.failures import ExplainedError
from passkey_signer.redislink.link import Link
from passkey_signer.redislink.sentinels import Master, Sentinels
from passkey_signer.times import SECOND
from tests.support.programs import free_port
from tests.support.redis_servers import MASTER_NAME
from tests.support.stopwatch import Stopwatch

OLD, NEW = ("old", 1), ("new", 2)
FAILOVER = "a failover is in progress"


class Says:
    """A Sentinel that answers at once. `leads_to` is its choice so far in a failover."""

    def __init__(self, address, *, epoch=1, replicas=2, down=None, leads_to=None):
        self.silent = False
        self._leads_to = leads_to
        self._master = address and {
            "ip": address[0],
            "port": address[1],
            "config-epoch": epoch,
            "num-slaves": replicas,
            "is_sdown": down == "alone",
            "is_odown": down == "agreed",
            "flags": "master,failover_in_progress" if leads_to else "master",
        }

    async def sentinel_masters(self):
        if self.silent:
            raise TimeoutError
        return {MASTER_NAME: self._master} if self._master else {}

    async def sentinel_get_master_addr_by_name(self, *_, **__):
        return self._leads_to


def asking(clients):
    return Sentinels(list(clients), MASTER_NAME, timeout_seconds=60, ask_every=SECOND)


def master(address, replicas=2, doubt=None):
    return Master(address=address, replicas=replicas, doubt=doubt)


@pytest.fixture(autouse=True)
def _every_answer_is_in_time(monkeypatch):
    monkeypatch.setattr(sentinels, "_STRAGGLER_SECONDS", 60)


DISAGREEMENTS = {
    "two missed a failover": ([Says(OLD), Says(OLD), Says(NEW, epoch=2)], master(NEW)),
    "one knows more replicas": ([Says(OLD, replicas=n) for n in (0, 1, 3)], master(OLD, 3)),
    "an outdated one knows more replicas": (
        [Says(OLD, replicas=3), Says(NEW, epoch=2)],
        master(NEW, 3),
    ),
    "one cannot reach the master": (
        [Says(OLD, down="alone", replicas=3), Says(OLD)],
        master(OLD, 3),
    ),
    "one does not know the name": ([Says(None), Says(OLD)], master(OLD)),
    "one has begun a failover": (
        [Says(OLD, leads_to=OLD), Says(OLD), Says(OLD)],
        master(OLD, doubt=FAILOVER),
    ),
    "one has promoted a replica": (
        [Says(OLD, epoch=2, down="agreed", leads_to=NEW), Says(OLD, down="agreed"), Says(OLD)],
        master(NEW),
    ),
    "one still leads a failover that another has ended": (
        [Says(OLD, leads_to=OLD), Says(NEW)],
        master(NEW),
    ),
    "an outdated one has begun a failover": (
        [Says(OLD, leads_to=OLD), Says(OLD, epoch=2)],
        master(OLD),
    ),
}


@pytest.mark.parametrize("case", DISAGREEMENTS)
def test_the_latest_failover_and_the_most_replicas_count(wait, case):
    answers, expected = DISAGREEMENTS[case]
    assert {wait(asking(order).find_master()) for order in permutations(answers)} == {expected}


@pytest.mark.parametrize("down", ["alone", "agreed"])
def test_an_old_master_never_stands_in_for_a_new_one_that_is_down(wait, down):
    for order in permutations([Says(OLD), Says(NEW, epoch=2, down=down)]):
        with pytest.raises(ExplainedError, match="report as down"):
            wait(asking(order).find_master())


def test_an_answer_is_trusted_for_the_given_time_and_a_silence_for_15_s(wait):
    stopwatch, sentinel = Stopwatch(), Says(OLD)
    with stopwatch.in_place():
        asked = asking([sentinel])
        for sentinel.silent, trust in ((False, SECOND), (True, 15 * SECOND)):
            assert bool(wait(asked.find_master()).doubt) == sentinel.silent
            stopwatch.elapsed += trust - 1
            assert not asked.due()
            stopwatch.elapsed += 1
            assert asked.due()


def test_real_sentinels_that_disagree_on_the_master_and_on_its_replicas(redis_servers, wait):
    old, new = redis_servers.single(), redis_servers.single()
    watchers = [
        redis_servers.single(
            f"sentinel monitor {MASTER_NAME} 127.0.0.1 {server.port} 1",
            f"sentinel config-epoch {MASTER_NAME} {epoch}",
            *(f"sentinel known-replica {MASTER_NAME} 127.0.0.1 {free_port()}" for _ in replicas),
            sentinel=True,
        )
        for server, epoch, replicas in ((old, 1, range(2)), (new, 2, range(1)))
    ]
    hosts = ",".join(f"127.0.0.1:{watcher.port}" for watcher in watchers)
    address = parse_url(f"redis+sentinel://{hosts}/{MASTER_NAME}")
    link = Link(RedisOptions(address=address), timeout_seconds=60)

    async def chosen():
        async with link.client():
            found = link.master()
        await link.close()
        return found

    assert wait(chosen()) == master(("127.0.0.1", new.port), replicas=2)

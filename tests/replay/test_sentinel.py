"""Sentinels that are down, silent, out of date, or want a login."""

import asyncio
import os
from contextlib import ExitStack

import pytest

from passkey_signer.errors import StoreError
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.replay.redis import RedisStore
from passkey_signer.replay.store import Record, Use
from passkey_signer.times import HOUR, SECOND, system_clock
from tests.replay.logins import PASSWORD, once_only, used_login
from tests.support.programs import eventually, free_port
from tests.support.records import uses
from tests.support.redis_servers import MASTER_NAME, start_failover
from tests.support.stopwatch import Stopwatch

pytestmark = pytest.mark.slow

OFTEN = ("--clock-skew", "1s")  # The upkeep, which updates the warnings, then runs each second.


def test_a_password_behind_a_sentinel_that_is_down(make_sidecar, redis_servers, password_file):
    url, _ = redis_servers.sentinel(f'requirepass "{PASSWORD}"')
    url = url.replace("//", f"//127.0.0.1:{free_port()},")
    flags = ["--redis-sentinel-password-file", password_file]
    assert once_only(make_sidecar("--replay-store", url, *flags).start())
    lost = make_sidecar("--replay-store", url.replace(MASTER_NAME, "other"), *flags).start()
    eventually(lambda: "no master of that name" in lost.warnings)


def test_an_acl_user_and_a_wrong_password(make_sidecar, redis_servers, password_file):
    url, master = redis_servers.sentinel("user default off", "user asker on >right", replicas=0)
    flags = ["--replay-store", url, "--redis-sentinel-user", "asker"]
    assert "needs --redis-sentinel-password-file" in make_sidecar(*flags).refusal(2)
    sidecar = make_sidecar(*flags, "--redis-sentinel-password-file", password_file, *OFTEN).start()
    eventually(lambda: "refused the login; check --redis-sentinel-user" in sidecar.warnings)
    assert "hunter2" not in sidecar.warnings + sidecar.log
    password_file.write_text("right")
    eventually(lambda: "a Sentinel denied a command" in sidecar.warnings)
    [watcher] = master.watchers
    watcher.kill()
    settings = watcher.folder / "redis.conf"
    kept = [line for line in settings.read_text().splitlines() if "asker" not in line]
    settings.write_text("\n".join([*kept, "user asker on >right +sentinel|masters"]))
    watcher.start()
    assert once_only(sidecar)


def test_without_sentinels_logins_go_on_until_a_replica_is_promoted(make_sidecar, redis_servers):
    url, master = redis_servers.sentinel(replicas=2)
    sidecar = make_sidecar("--replay-store", url, *OFTEN).start()
    eventually(lambda: once_only(sidecar))
    [watcher], promoted = master.watchers, master.replicas[0]
    with watcher.frozen():
        eventually(lambda: "no Redis Sentinel answers" in sidecar.warnings)
        eventually(lambda: once_only(sidecar))
    eventually(lambda: sidecar.warnings == "")
    watcher.kill()
    eventually(lambda: "no Redis Sentinel answers" in sidecar.warnings)
    used_login(sidecar)
    assert promoted.records() == master.records()

    # What Sentinels beyond a network split would do.
    promoted.admin.execute_command("REPLICAOF NO ONE")
    assert sidecar.outcome(sidecar.issue()) == "STORE_UNAVAILABLE"
    assert "bring a Sentinel back" in sidecar.warnings
    watcher.start()
    eventually(lambda: once_only(sidecar))


def test_silent_sentinels_do_not_hide_a_live_one(make_sidecar, redis_servers):
    url, master = redis_servers.sentinel(replicas=0, watchers=4)
    with ExitStack() as stack:
        for watcher in master.watchers[:3]:
            stack.enter_context(watcher.frozen())
        assert once_only(make_sidecar("--replay-store", url).start())


def test_a_sentinel_that_missed_a_failover_is_outvoted(make_sidecar, redis_servers):
    masters = [redis_servers.single(), redis_servers.single()]
    watchers = [
        redis_servers.single(
            f"sentinel monitor {MASTER_NAME} 127.0.0.1 {master.port} 1",
            f"sentinel config-epoch {MASTER_NAME} {epoch}",
            sentinel=True,
        )
        for epoch, master in enumerate(masters)
    ]
    hosts = ",".join(f"127.0.0.1:{watcher.port}" for watcher in watchers)
    url = f"redis+sentinel://{hosts}/{MASTER_NAME}"
    sidecar = make_sidecar("--replay-store", url, *OFTEN).start()
    eventually(lambda: once_only(sidecar) and masters[1].records())


@pytest.mark.parametrize("rules", ["+sentinel|masters", "+sentinel"])
def test_a_second_after_a_planned_failover_no_yes_comes_from_the_old_master(
    redis_servers, password_file, rules
):
    url, master = redis_servers.sentinel(f"user asker on >right {rules}")
    password_file.write_text("right")
    [watcher], [replica], stopwatch = master.watchers, master.replicas, Stopwatch()
    # A replica that cannot follow the new master keeps the failover in progress.
    watcher.admin.execute_command("SENTINEL", "SET", MASTER_NAME, "failover-timeout", 60_000)
    stuck = redis_servers.replica_of(master)
    stuck.admin.config_set("replica-priority", 0)
    stuck.admin.config_set("masterauth", "wrong")
    eventually(lambda: watcher.admin.sentinel_masters()[MASTER_NAME]["num-slaves"] == 2, within=40)
    options = RedisOptions(
        address=parse_url(url), sentinel_user="asker", sentinel_password_file=password_file
    )

    def claim():
        record = Record(os.urandom(16), system_clock() + HOUR)
        try:
            return runner.run(uses(store, [record])), record
        except StoreError as error:
            return str(error), record

    with stopwatch.in_place(), asyncio.Runner() as runner:
        store = RedisStore(options, skew=0, timeout=3 * SECOND)
        assert claim()[0] == [Use.FIRST]
        eventually(lambda: start_failover(watcher))
        eventually(lambda: "+promoted-slave" in (watcher.folder / "log").read_text())
        stopwatch.elapsed += SECOND
        outcome, record = claim()
        runner.run(store.close())
    assert watcher.admin.sentinel_masters()[MASTER_NAME]["port"] == master.port
    if rules == "+sentinel":
        assert outcome == [Use.FIRST]
        assert replica.admin.exists(options.prefix + record.digest.hex())
    else:
        assert "allow +sentinel|get-master-addr-by-name" in outcome

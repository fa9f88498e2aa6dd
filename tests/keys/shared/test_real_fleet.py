"""Real sidecars and commands, with one thing wrong. Some hosts run the real release 0.2.0."""

import re
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from passkey_signer.keys.rotation import Policy
from passkey_signer.keys.seals.options import SealOptions
from passkey_signer.keys.shared.store import open_shared
from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.times import DAY, HOUR, MINUTE, SECOND, system_clock
from tests.support import key_services, released
from tests.support.programs import eventually, free_port
from tests.support.relay import Relay
from tests.support.shared_keys import HASH, restore
from tests.support.sidecar import shared_key_flags

pytestmark = pytest.mark.slow

YEAR = 365 * DAY


@pytest.fixture
def server(redis_servers):
    return redis_servers.with_fake_clock().single()


@pytest.fixture
def flags(server, folder):
    return shared_key_flags(server, folder / "seal")


@pytest.fixture
def join(make_sidecar, flags):
    def join(*own_flags, ahead=0, release=None):
        env = released.env(release) if release else None
        host = make_sidecar(*(own_flags or flags), clock=f"{ahead:+}", env=env).start()
        eventually(host.client.is_serving, within=60)
        return host

    return join


def signer(host):
    return host.client.issue_challenge().key_id


def key_ids(host):
    return [key.id for key in host.client.get_status().keys if key.state != "expired"]


def after_polls(*hosts, count=3):
    for host in hosts:
        for _ in range(count):
            last = host.client.get_status().keys_read_time
            eventually(lambda h=host, last=last: h.client.get_status().keys_read_time != last)


def calls(server, command):
    return server.admin.info("commandstats").get(f"cmdstat_{command}", {}).get("calls", 0)


def test_a_revoked_key_stays_revoked_through_a_reseal_that_one_host_missed(join, server, folder):
    with key_services.transit(folder / "bao") as bao:
        flags = ["--shared-keys", "--replay-store", server.url, *bao.flags]
        token_file = key_services.private_file(folder / "own-token", bao.new_token())
        host = join(*flags, "--seal-kms-token-file", token_file)
        host.run("keys", "revoke", leaked := signer(host), *flags)
        eventually(lambda: signer(host) != leaked)

        bao.admin.auth.token.revoke(token_file.read_text())
        bao.rotate()
        host.run("keys", "reseal", *flags)
        resealed = server.admin.hgetall(HASH)
        eventually(lambda: "token" in host.warnings)
        assert server.admin.hgetall(HASH) == resealed

        token_file.write_text(bao.new_token())
        eventually(lambda: host.warnings == "", within=60)
        bao.retire_old_versions()
        server.admin.flushall()
        newcomer = join(*flags)
        assert (key_ids(newcomer), newcomer.warnings) == ([signer(host)], "")


def test_a_host_that_is_two_days_behind_fails_no_login_on_the_others(join, server):
    host = join()
    login, stored = host.issue(), server.admin.hgetall(HASH)
    behind = join(ahead=-2 * DAY)
    after_polls(behind, host)
    assert (host.outcome(login), server.admin.hgetall(HASH)) == ("OK", stored)
    assert "behind Redis' clock" in behind.warnings


@pytest.mark.parametrize("ahead", [-25 * HOUR, -HOUR, HOUR])
def test_a_laptop_with_a_wrong_clock_cannot_rotate_but_can_revoke(
    join, make_sidecar, server, flags, ahead
):
    host, laptop = join(), make_sidecar(clock=f"{ahead:+}")
    stored = server.admin.hgetall(HASH)
    refused = laptop.run("keys", "rotate", *flags, check=False)
    assert (refused.returncode, server.admin.hgetall(HASH)) == (1, stored)
    assert re.search(r"this host's clock says 2\S+, but Redis' clock says 2\S+", refused.stderr)
    laptop.run("keys", "revoke", leaked := signer(host), *flags)
    eventually(lambda: leaked not in key_ids(host))
    assert host.outcome(host.issue()) == "OK"


def test_a_clock_that_is_a_year_ahead_for_a_moment_does_not_stop_rotation(
    join, redis_servers, server
):
    host = join()
    host.set_clock(f"+{YEAR}")
    eventually(lambda: "ahead of Redis' clock" in host.warnings)
    after_polls(host)
    assert server.admin.hlen(HASH) == 1
    redis_servers.set_clock(91 * DAY)
    host.set_clock(f"+{91 * DAY}")
    eventually(lambda: host.client.get_status().keys[0].state == "staged", within=60)


def test_a_rotation_that_the_old_release_dated_a_year_ahead_is_replaced(join):
    host, old = join(), join(release="0.2.0")
    login = host.issue()
    old.set_clock(f"+{YEAR}")
    eventually(lambda: len(key_ids(host)) > 1)
    old.set_clock("+0")
    eventually(lambda: len(key_ids(host)) == 3 and key_ids(host) == key_ids(old))
    status = host.client.get_status()
    assert (status.next_rotation_time - status.keys_read_time).total_seconds() < 11 * 60
    assert old.outcome(login) == "OK"


@pytest.mark.parametrize(("release", "ahead"), [(None, 90), ("0.2.0", 90), ("0.2.0", -90)])
def test_hosts_never_take_turns_to_delete_and_restore(
    join, redis_servers, server, flags, release, ahead
):
    host = join()
    other = join(release=release, ahead=ahead * SECOND)
    host.run("keys", "rotate", *flags)
    eventually(lambda: len(key_ids(other)) == 2)
    # The first edition is now spent by the faster clock, and still counts by the slower clock.
    later = DAY + 10 * MINUTE - ahead * SECOND * 2 // 3
    redis_servers.set_clock(later)
    host.set_clock(f"+{later}")
    other.set_clock(f"+{later + ahead * SECOND}")
    server.admin.config_resetstat()
    newcomer = join(ahead=later)
    after_polls(host, other)
    assert (calls(server, "hsetnx"), signer(newcomer)) == (0, signer(host))
    assert calls(server, "hdel") <= 1


def test_both_releases_share_the_keys_through_every_kind_of_change(join, server, flags):
    hosts = new, old = join(), join(release="0.2.0")

    def agreed():
        eventually(lambda: key_ids(new) == key_ids(old))
        outcomes = [a.outcome(b.issue()) for a in hosts for b in hosts]
        return set(outcomes) == {"OK"} and not any(host.warnings for host in hosts)

    for operator in hosts:
        for command in (["rotate"], ["reseal"], ["revoke", leaked := signer(new)]):
            operator.run("keys", *command, *flags)
        eventually(lambda leaked=leaked: leaked not in key_ids(new) + key_ids(old))
        assert agreed()
        server.admin.flushall()
        after_polls(*hosts)
        assert agreed()


def test_the_old_release_accepts_that_many_editions_end_at_once(join, server, folder, flags):
    old = join(release="0.2.0")
    seals = SealOptions(key_files=(folder / "seal",)).load()
    options = RedisOptions(address=parse_url(server.url))
    store = open_shared(options, seals, clock=system_clock, policy=Policy())
    for _ in range(300):
        store.revoke([store.read()[0].id])
    latest = store.read()[0].id
    store.close()
    eventually(lambda: key_ids(old) == [latest])
    server.admin.config_resetstat()
    after_polls(old)
    assert (old.warnings, calls(server, "hsetnx")) == ("", 0)
    assert server.admin.hlen(HASH) <= 64


def test_both_links_move_when_one_sees_that_its_node_is_a_replica(
    join, redis_servers, server, flags
):
    new = redis_servers.single()
    with Relay(("127.0.0.1", 0), ("127.0.0.1", server.port)) as address:
        host = join(*flags, "--replay-store", f"redis://127.0.0.1:{address.address[1]}")
        assert host.outcome(host.issue()) == "OK"
        restore(new, server.admin.dump(HASH))
        host.run("keys", "revoke", leaked := signer(host), *flags, "--replay-store", new.url)
        address.target = ("127.0.0.1", new.port)
        server.admin.replicaof("127.0.0.1", free_port())
        assert host.outcome(host.issue()) == "OK"
        after_polls(host, count=2)
        assert leaked not in key_ids(host)


def test_rotating_just_after_a_rollback_builds_on_the_latest_keys(join, server, flags):
    host = join()
    old_copy, first = server.admin.dump(HASH), signer(host)
    second = host.json("keys", "rotate", "--activate-in", "0", "--grace", "1h", *flags)
    assert second["warnings"] == []
    eventually(lambda: signer(host) != first)
    host.process.send_signal(signal.SIGSTOP)
    restore(server, old_copy)
    reads = calls(server, "eval")

    def resume_once_the_command_has_read():
        eventually(lambda: calls(server, "eval") > reads + 1, within=60)
        host.process.send_signal(signal.SIGCONT)

    with ThreadPoolExecutor(1) as thread:
        thread.submit(resume_once_the_command_has_read)
        shown = host.json("keys", "rotate", *flags)
    assert [key["id"] for key in shown["keys"][1:]] == [second["keys"][0]["id"], first]
    assert "default --activate-in 10m and --grace 1d" in shown["warnings"][0]


@pytest.mark.parametrize("ahead", [-YEAR, YEAR])
def test_logins_and_revocation_go_on_when_the_clock_of_redis_is_wrong(
    join, redis_servers, flags, ahead
):
    redis_servers.set_clock(ahead)
    one, other = join(), join()
    login = one.issue()
    assert [other.outcome(login), one.outcome(login)] == ["OK", "REPLAYED"]
    assert "rotation has stopped" in one.warnings
    one.run("keys", "revoke", leaked := signer(one), *flags)
    eventually(lambda: leaked not in key_ids(one) + key_ids(other))
    assert other.outcome(one.issue()) == "OK"


def test_the_old_release_cannot_revive_a_token_while_the_clock_of_redis_is_ahead(
    join, redis_servers, server, flags
):
    redis_servers.replica_of(server)
    redis_servers.set_clock(HOUR)
    new, old = join(), join(*flags, "--redis-wait-replicas", "1", release="0.2.0")
    login = new.issue()
    assert new.outcome(login) == "OK"
    assert old.outcome(login) != "OK"
    assert len(server.records()) == 1  # The old release has deleted one of the two.
    assert new.outcome(login) == "REPLAYED"

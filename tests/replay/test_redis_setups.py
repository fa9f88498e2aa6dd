"""Redis as it is run: behind a proxy, under an ACL, on nodes that move, and coming back."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.replay.logins import PASSWORD, on_the_wire, once_only
from tests.support.programs import ROOT, eventually, free_port, require
from tests.support.relay import Relay


def documented_rights(*rows):
    page = (ROOT / "docs/redis.md").read_text()
    cells = [re.search(rf"^\| {row}.*\| `(.*)` \|$", page, re.MULTILINE)[1] for row in rows]
    return " ".join(cells).replace("\\|", "|").split()


@pytest.mark.slow
@pytest.mark.parametrize("topology", ["single", "sentinel", "cluster"])
def test_only_the_documented_commands_are_sent(
    make_sidecar, redis_servers, password_file, topology
):
    flags = ["--redis-password-file", password_file]
    if topology == "single":
        nodes = [redis_servers.single()]
        url, rights = f"{nodes[0].url}/2", documented_rights("Always", "A database")
    elif topology == "sentinel":
        url, *nodes = redis_servers.sentinel()
        rights = documented_rights("Always", "Waiting")
        flags += ["--redis-wait-replicas", "1"]
    else:
        url, nodes = redis_servers.cluster()
        rights = documented_rights("Always", "A cluster")
    for node in nodes:
        node.admin.execute_command("ACL", "SETUSER", "app", "on", f">{PASSWORD}", *rights)
        node.admin.config_resetstat()
    sidecar = make_sidecar("--replay-store", url.replace("//", "//app@"), *flags).start()
    assert once_only(sidecar)
    assert sidecar.warnings == ""
    # Redis counts each command that it denies or does not know, whatever the client makes of it.
    assert [node.admin.info("errorstats") for node in nodes] == [{}] * len(nodes)


def test_a_wrong_password_on_a_cluster_is_named(make_sidecar, redis_servers, password_file):
    node = redis_servers.single(
        "cluster-enabled yes", f"cluster-port {free_port()}", "requirepass x"
    )
    url = node.url.replace("redis:", "redis+cluster:")
    sidecar = make_sidecar("--replay-store", url, "--redis-password-file", password_file).start()
    eventually(lambda: "refused the login" in sidecar.warnings)


def test_twemproxy(make_sidecar, redis_servers, folder):
    shards, port = [redis_servers.single(), redis_servers.single()], free_port()
    servers = "".join(f"\n    - 127.0.0.1:{shard.port}:1" for shard in shards)
    (folder / "proxy.yml").write_text(
        f"pool:\n  listen: 127.0.0.1:{port}\n  redis: true\n  hash: murmur\n  servers:{servers}\n"
    )
    command = [require("nutcracker"), "-c", folder / "proxy.yml", "-o", folder / "proxy.log"]
    with subprocess.Popen([*command, "-a", "127.0.0.1", "-s", str(free_port())]) as proxy:
        try:
            url = f"redis://127.0.0.1:{port}"
            sidecar = make_sidecar("--replay-store", url, "--clock-skew", "1s").start()
            eventually(lambda: once_only(sidecar))
            logins = [sidecar.issue() for _ in range(100)]
            assert on_the_wire(sidecar, *logins, *logins) == ["OK"] * 100 + ["REPLAYED"] * 100
            assert all(shard.records() for shard in shards)
            eventually(lambda: sidecar.warnings.startswith("Redis' eviction policy cannot be read"))
        finally:
            proxy.kill()


@pytest.mark.slow
def test_a_cluster_that_comes_back_elsewhere_behind_its_address(
    make_sidecar, redis_servers, folder
):
    route = folder / "route.sock"
    with Relay(("127.0.0.1", 0), str(route)) as stable:
        url = f"redis+cluster://127.0.0.1:{stable.address[1]}"
        sidecar = make_sidecar("--replay-store", url).start()
        for _ in range(2):
            _, nodes = redis_servers.cluster()
            with Relay(str(route), ("127.0.0.1", nodes[0].port)):
                eventually(lambda: once_only(sidecar))
                for node in nodes:
                    node.kill()
            route.unlink()


def test_a_claim_outlasts_an_outage_shorter_than_the_store_timeout(make_sidecar, redis_servers):
    server = redis_servers.single()
    sidecar = make_sidecar("--replay-store", server.url, "--store-timeout", "1m").start()
    server.admin.config_set("maxmemory", 1)
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(sidecar.outcome, sidecar.issue(), timeout=60)
        eventually(
            lambda: server.admin.info("errorstats").get("errorstat_OOM", {}).get("count", 0) > 5
        )
        server.kill()
        server.start()
        assert outcome.result() == "OK"


def test_a_redis_that_wakes_finds_no_pile_of_attempts(make_sidecar, redis_servers):
    server = redis_servers.single()
    sidecar = make_sidecar("--replay-store", server.url).start()
    logins = [sidecar.issue() for _ in range(50)]
    assert once_only(sidecar)
    eventually(lambda: server.admin.dbsize() == 2)  # The upkeep has written its key.
    server.admin.config_resetstat()
    with server.frozen():
        for _ in range(2):
            assert set(on_the_wire(sidecar, *logins)) == {"STORE_UNAVAILABLE"}
    eventually(lambda: len(server.records()) == 51)
    assert once_only(sidecar)
    assert server.admin.info("commandstats")["cmdstat_set"]["calls"] == 50 + 2

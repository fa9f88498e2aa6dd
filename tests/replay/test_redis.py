"""A sidecar on a real Redis. tests/drill has the outages under load."""

import hashlib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from passkey_signer.redislink.address import parse_url
from tests.replay.logins import PASSWORD, once_only
from tests.support.programs import eventually


def test_records_have_the_prefix_and_an_end_and_no_challenge(make_sidecar, redis_servers):
    server = redis_servers.single()
    sidecar = make_sidecar("--replay-store", server.url, "--redis-prefix", "shop:").start()
    login = sidecar.issue()
    expiry = sidecar.client.verify_challenge(**login).expire_time
    [key] = server.records("shop:")
    assert key == b"shop:" + hashlib.sha256(login["challenge"].encode()).hexdigest()[:32].encode()
    assert server.admin.pexpiretime(key) == round(expiry.timestamp() * 1000) + 300_000
    assert sidecar.client.get_status().replay_scope == "shared"


@pytest.mark.slow
def test_a_cluster_waits_on_every_shard_and_survives_a_failover(make_sidecar, redis_servers):
    url, nodes = redis_servers.cluster(replicas=1)
    waiting = make_sidecar("--replay-store", url, "--redis-wait-replicas", "1").start()
    plain = make_sidecar("--replay-store", url, "--keys-file", waiting.keys_file).start()
    used = [waiting.issue() for _ in range(60)]
    assert {waiting.outcome(login) for login in used} == {"OK"}
    assert once_only(plain)
    nodes[0].kill()
    eventually(lambda: all(plain.outcome(login) == "REPLAYED" for login in used), within=60)
    # The promoted shard has no replica left to confirm.
    for expected in ("OK", "STORE_UNAVAILABLE"):
        eventually(lambda expected=expected: waiting.outcome(waiting.issue()) == expected)


def test_a_password_from_a_file_can_change_without_a_restart(
    make_sidecar, redis_servers, password_file
):
    server = redis_servers.single("user app on >changed ~passkey-signer:* +set +get +info")
    url = server.url.replace("//", "//app@")
    sidecar = make_sidecar("--replay-store", url, "--redis-password-file", password_file).start()
    assert sidecar.outcome(sidecar.issue()) == "STORE_UNAVAILABLE"
    assert "refused the login" in sidecar.warnings
    assert "hunter2" not in sidecar.warnings + sidecar.log
    password_file.write_text("changed")
    assert once_only(sidecar)


def test_a_password_that_redis_repeats_goes_no_further(make_sidecar, redis_servers, password_file):
    server = redis_servers.single('rename-command AUTH ""')
    sidecar = make_sidecar("--replay-store", server.url, "--redis-password-file", password_file)
    sidecar.start()
    refusal = sidecar.run("verify", input=sidecar.run("issue", "--json").stdout, check=False)
    assert "STORE_UNAVAILABLE" in refusal.stderr
    assert "hunter2" not in refusal.stderr + sidecar.warnings + sidecar.log


def test_a_password_in_the_url_works_from_the_environment_alone(make_sidecar, redis_servers):
    server = redis_servers.single(f'requirepass "{PASSWORD}"')
    url = server.url.replace("//", "//:hunter2%2F%40%3A%23@")
    assert once_only(make_sidecar(env={"PASSKEY_SIGNER_REPLAY_STORE": url}).start())
    refusal = make_sidecar("--replay-store", url).refusal(2)
    assert "--redis-password-file" in refusal
    assert "hunter2" not in refusal


@pytest.mark.slow
def test_tls_checks_the_certificate_and_its_name(make_sidecar, tls_server):
    port, cert, key = tls_server.tls_port, tls_server.cert, tls_server.key
    identity = ["--redis-cert-file", cert, "--redis-key-file", key]
    trust = ["--redis-ca-file", cert]
    assert once_only(
        make_sidecar("--replay-store", f"rediss://127.0.0.1:{port}", *identity, *trust).start()
    )
    for host, flags in (("127.0.0.1", identity), ("localhost", identity + trust)):
        sidecar = make_sidecar("--replay-store", f"rediss://{host}:{port}", *flags).start()
        assert sidecar.outcome(sidecar.issue()) == "STORE_UNAVAILABLE"
        assert "certificate verify failed" in sidecar.warnings


def test_a_host_whose_clock_is_far_behind_accepts_no_token_twice(make_sidecar, redis_servers):
    flags, env = ["--replay-store", redis_servers.single().url], {"PASSKEY_CHALLENGE_SECRET": "s"}
    behind = make_sidecar(*flags, env=env, clock="-3600000").start()
    eventually(lambda: "clocks of Redis and this host differ" in behind.warnings)
    assert once_only(behind)
    # A token that a healthy host issued an hour ago. If it was used, its record is gone.
    an_hour_ago = make_sidecar("--replay-store", "off", env=env, clock="-3600000").start()
    assert behind.outcome(an_hour_ago.issue()) == "EXPIRED"


def test_a_sidecar_starts_before_redis(make_sidecar, redis_servers):
    server = redis_servers.single()
    server.kill()
    sidecar = make_sidecar("--replay-store", server.url).start()
    login = sidecar.issue()
    assert sidecar.outcome(login) == "STORE_UNAVAILABLE"
    assert "Redis is unreachable" in sidecar.warnings
    server.start()
    assert sidecar.outcome(login) == "OK"


def test_a_stalled_store_sheds_the_excess_and_blocks_nothing_else(make_sidecar, redis_servers):
    server = redis_servers.single()
    limits = ["--max-in-flight", "10", "--store-timeout", "2m", "--metrics-address", "127.0.0.1:0"]
    sidecar = make_sidecar("--replay-store", server.url, *limits).start()
    logins = [sidecar.issue() | {"timeout": 60} for _ in range(15)]
    with ThreadPoolExecutor(10) as threads:
        with server.frozen():
            waiting = threads.map(sidecar.outcome, logins[:10])
            eventually(lambda: sidecar.metric("verifications_in_flight") == 10)
            assert Counter(map(sidecar.outcome, logins[10:])) == {"OVERLOADED": 5}
            assert sidecar.issue()
            assert sidecar.client.is_serving()
            assert sidecar.http("/readyz")[0] == 200
        assert Counter([*waiting, *map(sidecar.outcome, logins[10:])]) == {"OK": 15}


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("hunter2", "give sqlite"),
        ("redis://:hunter2@", "no host"),
        ("redis://:hunter2/x@host", "must be a number"),
        ("redis://host:hunter2", "port is not valid"),
        ("redis://host?password=hunter2", "only option is db"),
        ("redis://a,b", "several hosts"),
        ("redis+sentinel://a", "name the master"),
        ("redis+cluster://a/1", "only database 0"),
        ("unix://redis.sock", "absolute path"),
    ],
)
def test_a_bad_url_is_explained_and_not_repeated(url, message):
    with pytest.raises(ValueError, match=message) as caught:
        parse_url(url)
    assert "hunter2" not in str(caught.value)


def test_the_parts_of_a_url():
    address = parse_url("rediss+sentinel://app:hunter2@a,[::1]:5/main/2")
    assert (address.tls, address.hosts) == (True, [("a", 26379), ("::1", 5)])
    assert (address.master_name, address.database, address.username) == ("main", 2, "app")
    assert "hunter2" not in repr(address)

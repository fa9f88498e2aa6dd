"""A store whose clock disagrees with the host's: logins go on, or `status` says why they do not."""

import json

import pytest

from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.replay.redis import RedisStore
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.times import DAY, HOUR, MINUTE, SECOND, format_time, system_clock
from tests.support.in_process import LIMITS, SKEW, TTL
from tests.support.relay import Relay
from tests.support.stopwatch import Stopwatch
from tests.support.vectors import from_base64url

NOW = 1_800_000_000_000


def lead_of(login):
    return json.loads(from_base64url(login.token.partition(".")[0])).get("storeLead", 0)


@pytest.fixture
def on_redis(make_host):
    def make(url, *, ahead=0, **limits):
        store = RedisStore(RedisOptions(address=parse_url(url)), **LIMITS | limits)
        return make_host(store, clock_error=-ahead)

    return make


@pytest.mark.parametrize(
    "ahead", [0, 4 * MINUTE, 5 * MINUTE + 30 * SECOND, 417 * SECOND, 10 * MINUTE, DAY, -DAY]
)
def test_a_record_lives_as_long_as_its_token_however_far_redis_is_ahead(
    on_redis, redis_servers, wait, ahead
):
    server = redis_servers.single()
    host, other = on_redis(server.url, ahead=ahead), on_redis(server.url, ahead=ahead)
    status = wait(host.maintain())
    assert ("clocks of Redis and this host differ" in status) == (abs(ahead) > SKEW)
    assert host.ledger.why_new_tokens_expire_early is None
    login = host.issue()
    expiry_by_redis = system_clock() + TTL
    assert wait(other.outcomes(login)) + wait(host.outcomes(login)) == ["OK", "REPLAYED"]
    assert len(server.records()) == (2 if ahead > SKEW else 1)
    assert min(map(server.admin.pexpiretime, server.records())) >= expiry_by_redis


def test_the_lead_follows_a_corrected_clock_at_once(on_redis, redis_servers, wait):
    server = redis_servers.single()
    host = on_redis(server.url, ahead=system_clock() - DAY)  # It starts in 1970.
    wait(host.maintain())
    host.clock_error = 0
    assert wait(host.outcomes(host.issue())) == ["OK"]
    [record] = server.records()
    assert server.admin.pttl(record) <= TTL + SKEW
    host.clock_error = -HOUR
    assert wait(host.outcomes(host.issue())) == ["OK"]


def test_without_a_skew_agreeing_clocks_give_no_lead(on_redis, redis_servers, wait):
    host = on_redis(redis_servers.single().url, ahead=200, skew=0)
    assert wait(host.maintain()) == ""
    assert lead_of(host.issue()) == 0


@pytest.mark.slow
def test_the_lead_is_that_of_the_cluster_node_that_is_furthest_ahead(
    on_redis, redis_servers, wait, monkeypatch
):
    start, started = redis_servers.single, []

    def start_the_third_ahead(*settings):
        if len(started) == 2:
            redis_servers.with_fake_clock().set_clock(HOUR)
        started.append(start(*settings))
        return started[-1]

    monkeypatch.setattr(redis_servers, "single", start_the_third_ahead)
    host = on_redis(redis_servers.cluster()[0])
    assert "clocks of Redis and this host differ" in wait(host.maintain())
    assert wait(host.outcomes(*(host.issue() for _ in range(60)))) == ["OK"] * 60
    assert all(server.records() for server in started)


def test_a_redis_that_is_ahead_and_hides_its_clock_is_named(on_redis, redis_servers, wait):
    server = redis_servers.single("user app on nopass ~passkey-signer:* +set +get")
    url = server.url.replace("//", "//app:any@")
    host, healthy = on_redis(url, ahead=HOUR), on_redis(url, ahead=4 * MINUTE)
    assert "Redis' clock is ahead of this host's" in wait(host.maintain())
    assert wait(host.outcomes(host.issue())) == ["EXPIRED"]
    assert "clock" not in wait(healthy.maintain())
    assert healthy.ledger.why_new_tokens_expire_early is None
    server.admin.execute_command("ACL SETUSER app +info")
    assert "EXPIRED" not in wait(host.maintain())
    assert wait(host.outcomes(host.issue())) == ["OK"]


def test_a_lost_reply_to_info_fails_no_login_and_blames_no_acl(on_redis, redis_servers, wait):
    with Relay(("127.0.0.1", 0), ("127.0.0.1", redis_servers.single().port)) as relay:
        host = on_redis(f"redis://127.0.0.1:{relay.address[1]}", ahead=10 * MINUTE)
        wait(host.maintain())
        relay.lose_next_reply(b"INFO", hang_up=True)
        status = wait(host.maintain())
        assert relay.replies_lost == 1
        assert wait(host.outcomes(host.issue())) == ["OK"]
    assert "clocks of Redis and this host differ" in status
    assert "ACL" not in status


def test_a_last_reading_that_no_longer_holds_is_found_out(on_redis, redis_servers, wait):
    server, stopwatch = redis_servers.single(), Stopwatch()
    with stopwatch.in_place():
        host = on_redis(server.url, ahead=HOUR)
        wait(host.maintain())
        server.admin.execute_command("ACL SETUSER default -info")
        assert "EXPIRED" not in wait(host.maintain())
        stopwatch.elapsed -= 10 * MINUTE  # To the host, Redis' clock has jumped further ahead.
        assert "new tokens are EXPIRED" in wait(host.maintain())


def test_sqlite_says_for_how_long_a_corrected_clock_stops_logins(make_host, folder, wait):
    host = make_host(SqliteStore(folder / "replay.db", **LIMITS), true_clock=lambda: NOW)
    for minute in range(60, 130):
        host.clock_error = minute * MINUTE
        assert wait(host.outcomes(host.issue())) == ["OK"]
        assert wait(host.maintain()) == ""
    first, last = NOW + 62 * MINUTE, NOW + 123 * MINUTE
    named = f"{folder}/replay.db has already purged tokens that expire from {format_time(first)} "
    named += f"to {format_time(last)}"
    for now, outcome, is_named in (
        (first - HOUR - 1, "OK", False),
        (first - HOUR, "OK", True),  # A token of the longest life would be refused.
        (NOW + 70 * MINUTE, "EXPIRED", True),
        (last, "OK", True),
        (last + 1, "OK", False),
    ):
        host.clock_error = now - NOW
        login = host.issue()
        assert (named in wait(host.maintain())) == is_named
        if now > first:  # An earlier login would add a span of its own.
            assert wait(host.outcomes(login)) == [outcome]

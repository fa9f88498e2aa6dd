"""Retry keys on the wire, in single and batch calls, on both stores."""

import os
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from passkey_signer_client.proto import signer_pb2 as pb
from tests.replay.logins import keyed_login, on_the_wire
from tests.support import released, wire
from tests.support.programs import eventually
from tests.support.relay import Relay


def single(channel, login):
    try:
        wire.call(channel, "VerifyChallenge", pb.VerifyChallengeRequest(**login))
    except grpc.RpcError as error:
        if error.code() is grpc.StatusCode.UNAVAILABLE:
            raise
        return error.details().partition(":")[0]
    return "OK"


def batch(channel, login):
    return wire.batch_verify(channel, [login])[0]


@pytest.fixture(params=["sqlite", "redis"])
def store(request, redis_servers):
    return "sqlite" if request.param == "sqlite" else redis_servers.single().url


@pytest.fixture
def sidecar(make_sidecar, store):
    return make_sidecar("--replay-store", store, "--metrics-address", "127.0.0.1:0").start()


def lose_the_reply(sidecar, verify, login):
    """Returns once the use is on record, and the caller has heard nothing."""
    path = str(sidecar.folder / f"{os.urandom(4).hex()}.sock")
    with Relay(path, str(sidecar.socket)) as relay, grpc.insecure_channel(f"unix://{path}") as line:
        assert verify(line, sidecar.issue()) == "OK"
        relay.lose_next_reply(login["token"].encode(), hang_up=False)
        used = sidecar.metric("tokens_total", operation="verify", result="ok")
        with ThreadPoolExecutor(1) as thread:
            call = thread.submit(verify, line, login)
            eventually(
                lambda: sidecar.metric("tokens_total", operation="verify", result="ok") > used
            )
            relay.cut()
            assert call.exception().code() is grpc.StatusCode.UNAVAILABLE


@pytest.mark.parametrize("killed", [False, True])
def test_after_a_lost_reply_only_the_marked_retry_succeeds(sidecar, killed):
    logins = {verify: keyed_login(sidecar) for verify in (single, batch)}
    for verify, login in logins.items():
        lose_the_reply(sidecar, verify, login)
    if killed:
        sidecar.kill()
        sidecar.start()
    with wire.channel_to(sidecar) as channel:
        for verify, login in logins.items():
            retry = login | {"is_retry": True}
            assert verify(channel, login) == "REPLAYED"
            assert verify(channel, retry | {"retry_key": os.urandom(16)}) == "REPLAYED"
            assert verify(channel, retry | {"retry_key": b""}) == "REPLAYED"
            assert verify(channel, retry | {"user_id": "bob"}) == "USER_MISMATCH"
            assert verify(channel, retry) == "OK"


def test_no_key_is_no_match_and_a_bad_key_uses_nothing_up(sidecar):
    with wire.channel_to(sidecar) as channel:
        for verify in (single, batch):
            login = sidecar.issue() | {"is_retry": True}
            for size in (1, 15, 17, 4096):
                assert verify(channel, login | {"retry_key": bytes(size)}) == "INVALID_ARGUMENT"
            assert [verify(channel, login), verify(channel, login)] == ["OK", "REPLAYED"]
            assert verify(channel, login | {"retry_key": bytes(16)}) == "REPLAYED"


def test_a_retry_that_overtakes_its_first_attempt_is_the_one_success(sidecar):
    login = keyed_login(sidecar)
    assert on_the_wire(sidecar, login | {"is_retry": True}, login) == ["OK", "REPLAYED"]


@pytest.mark.slow
def test_a_released_sidecar_on_the_same_store_keeps_single_use(make_sidecar, store):
    """On SQLite, it has the file open all through the migration."""
    old = make_sidecar("--replay-store", store, env=released.env()).start()
    before, by_old, by_new = (keyed_login(old) for _ in range(3))
    assert on_the_wire(old, before) == ["OK"]
    new = make_sidecar("--replay-store", store, "--state-dir", old.state_dir).start()
    assert on_the_wire(old, by_old) + on_the_wire(new, by_new) == ["OK", "OK"]
    retries = [login | {"is_retry": True} for login in (before, by_old, by_new)]
    assert on_the_wire(old, *retries) == ["REPLAYED"] * 3
    assert on_the_wire(new, *retries) == ["REPLAYED", "REPLAYED", "OK"]

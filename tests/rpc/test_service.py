import grpc
import pytest
from google.protobuf.duration_pb2 import Duration
from google.rpc import error_details_pb2
from grpc_status import rpc_status
from hypothesis import example, given
from hypothesis import strategies as st

from passkey_signer_client.proto import signer_pb2 as pb
from tests.support.vectors import from_base64url, signed
from tests.support.wire import batch_verify, call, channel_to, failure

Code = grpc.StatusCode
METHODS = [method.name for method in pb.DESCRIPTOR.services_by_name["Signer"].methods]
NOW = 1_800_000_000_000


@pytest.fixture(scope="module")
def channel(shared_sidecar):
    with channel_to(shared_sidecar) as channel:
        yield channel


def code_of(channel, method, request):
    try:
        call(channel, method, request)
    except grpc.RpcError as error:
        return error.code()
    return Code.OK


def test_a_rejection_is_a_status_with_its_reason_twice(shared_sidecar, channel):
    request = pb.VerifyChallengeRequest(**shared_sidecar.issue() | {"user_id": "bob"})
    error = failure(channel, "VerifyChallenge", request)
    info = error_details_pb2.ErrorInfo()
    assert rpc_status.from_call(error).details[0].Unpack(info)
    assert (error.code(), info.reason) == (Code.UNAUTHENTICATED, "USER_MISMATCH")
    assert error.details().startswith("USER_MISMATCH: ")
    assert "alice" not in error.details()


def test_a_bug_in_a_handler_is_counted_and_its_text_stays_hidden(make_sidecar, folder):
    (folder / "sitecustomize.py").write_text(
        "from passkey_signer import token\ntoken.sign = lambda *_, **__: {}['hunter2']"
    )
    sidecar = make_sidecar("--metrics-address", "127.0.0.1:0", env={"PYTHONPATH": folder}).start()
    series = 'calls_total{method="IssueChallenge",reason="INTERNAL",result="error"}'
    assert f"{series} 0.0" in sidecar.http("/metrics")[1]
    with channel_to(sidecar) as channel:
        error = failure(channel, "IssueChallenge", b"")
    assert (error.code(), error.details()) == (
        Code.INTERNAL,
        "INTERNAL: a bug; see the sidecar's log",
    )
    assert f"{series} 1.0" in sidecar.http("/metrics")[1]
    sidecar.stop()
    assert "IssueChallenge failed exception=KeyError" in sidecar.log
    assert "hunter2" not in sidecar.log


def test_an_idle_sidecar_takes_a_batch_over_max_in_flight(make_sidecar):
    sidecar = make_sidecar("--max-in-flight", "256").start()
    with channel_to(sidecar) as channel:
        request = pb.BatchIssueChallengesRequest(requests=[{}] * 1000)
        issued = [item.response for item in call(channel, "BatchIssueChallenges", request).results]
        logins = [{"challenge": item.challenge, "token": item.token} for item in issued]
        assert batch_verify(channel, logins) == ["OK"] * 1000


def test_challenges_are_32_bytes_and_never_alike(channel):
    request = pb.BatchIssueChallengesRequest(requests=[{}] * 1000)
    issued = [
        item.response
        for _ in range(2)
        for item in call(channel, "BatchIssueChallenges", request).results
    ]
    assert len({item.challenge for item in issued}) == 2000
    assert {len(item.challenge_bytes) for item in issued} == {32}
    assert all(from_base64url(item.challenge) == item.challenge_bytes for item in issued)


@pytest.mark.parametrize(
    ("ttl", "life"),
    [
        (None, 45_000),
        ({"nanos": 1}, 1),
        ({"seconds": 1, "nanos": 500_000_000}, 1500),
        ({"seconds": 3600}, 3_600_000),
    ],
)
def test_the_life_of_a_token(make_sidecar, ttl, life):
    sidecar = make_sidecar(env={"PASSKEY_CHALLENGE_TTL_MS": "45000"}, clock=NOW).start()
    with channel_to(sidecar) as channel:
        issued = call(channel, "IssueChallenge", pb.IssueChallengeRequest(ttl=ttl))
    assert issued.expire_time.ToMilliseconds() == NOW + life
    login = {"challenge": issued.challenge, "token": issued.token}
    sidecar.set_clock(NOW + life + 1)
    assert sidecar.outcome(login) == "EXPIRED"
    sidecar.set_clock(NOW + life)
    assert sidecar.outcome(login) == "OK"


@pytest.mark.parametrize(
    ("seconds", "nanos"), [(0, 0), (-1, 0), (0, -1), (1, -1), (0, 10**9), (3600, 1), (2**63 - 1, 0)]
)
def test_a_ttl_out_of_range(channel, seconds, nanos):
    request = pb.IssueChallengeRequest(ttl=Duration(seconds=seconds, nanos=nanos))
    error = failure(channel, "IssueChallenge", request)
    assert error.code() == Code.INVALID_ARGUMENT
    assert "at most 1h" in error.details()


def test_a_batch_answers_each_item_in_its_place(shared_sidecar, channel):
    requests = [{"user_id": "a"}, {"purpose": "p" * 129}, {"user_id": "c", "ttl": {"seconds": 9}}]
    reply = call(channel, "BatchIssueChallenges", pb.BatchIssueChallengesRequest(requests=requests))
    first, refused, last = reply.results
    assert (refused.error.code, refused.error.reason) == (3, "INVALID_ARGUMENT")
    assert refused.error.message.startswith("INVALID_ARGUMENT: purpose")
    assert first.response.expire_time.seconds - last.response.expire_time.seconds == 111
    a, c = (
        {"user_id": user, "challenge": item.response.challenge, "token": item.response.token}
        for user, item in (("a", first), ("c", last))
    )
    outcomes = batch_verify(channel, [a | {"user_id": "c"}, a, {}, c, a])
    assert outcomes == ["USER_MISMATCH", "OK", "MALFORMED_TOKEN", "OK", "REPLAYED"]
    assert shared_sidecar.outcome(c) == "REPLAYED"
    assert batch_verify(channel, []) == []


def test_a_batch_is_one_round_trip_to_the_store(make_sidecar, redis_servers):
    master = redis_servers.single()
    redis_servers.replica_of(master)
    sidecar = make_sidecar("--replay-store", master.url, "--redis-wait-replicas", "1").start()
    master.admin.config_resetstat()
    with channel_to(sidecar) as channel:
        assert batch_verify(channel, [sidecar.issue() for _ in range(50)]) == ["OK"] * 50
    assert master.admin.info("commandstats")["cmdstat_wait"]["calls"] == 1  # One ends each trip.


def test_with_no_key_to_sign_issuing_fails_and_verifying_goes_on(make_sidecar):
    staged = f'[{{"secret": "s", "activatesAt": {NOW + 1}}}]'
    sidecar = make_sidecar(env={"PASSKEY_CHALLENGE_SECRETS": staged}, clock=NOW).start()
    with channel_to(sidecar) as channel:
        assert code_of(channel, "IssueChallenge", b"") == Code.FAILED_PRECONDITION
    assert sidecar.run("health", check=False).returncode == 1
    login = {"challenge": "c", "token": signed({"u": "", "c": "c", "e": NOW}, "s")}
    assert sidecar.outcome(login) == "OK"
    sidecar.set_clock(NOW + 1)
    assert sidecar.client.is_serving()
    assert sidecar.issue()


@given(user_id=st.text(max_size=256), purpose=st.text(max_size=32))
def test_any_accepted_user_and_purpose_round_trips(shared_sidecar, user_id, purpose):
    login = shared_sidecar.issue(user_id, purpose=purpose)
    assert shared_sidecar.outcome(login, user_id=user_id[:255] + "é" * 129) == "USER_MISMATCH"
    assert shared_sidecar.outcome(login) == "OK"


def _field(number, data):
    return bytes([number << 3 | 2, len(data)]) + data


FIELDS = st.lists(st.builds(_field, st.integers(1, 5), st.binary(max_size=12)), max_size=5).map(
    b"".join
)


@pytest.mark.parametrize("method", METHODS)
@given(data=st.binary() | FIELDS | FIELDS.map(lambda inner: _field(1, inner)))
def test_no_bytes_give_unknown_or_internal(channel, method, data):
    assert code_of(channel, method, data) in (Code.OK, Code.INVALID_ARGUMENT, Code.UNAUTHENTICATED)


JSON = st.recursive(st.none() | st.booleans() | st.floats() | st.integers() | st.text(), st.lists)


@pytest.mark.slow
def test_no_signed_payload_gives_unknown_or_internal(make_sidecar):
    sidecar = make_sidecar(env={"PASSKEY_CHALLENGE_SECRET": "s"}).start()
    seen = set()

    @example("", "c", 1e300)
    @example("", "", 10**20)
    @given(st.just("") | JSON, st.text() | st.just("\ud800"), st.floats() | st.integers() | JSON)
    def check(user, challenge, expiry):
        token = signed({"u": user, "c": challenge, "e": expiry}, "s")
        request = pb.VerifyChallengeRequest(challenge=challenge.replace("\ud800", ""), token=token)
        seen.add(code_of(channel, "VerifyChallenge", request))

    with channel_to(sidecar) as channel:
        check()
    assert seen == {Code.OK, Code.UNAUTHENTICATED}


@pytest.mark.parametrize("method", METHODS)
def test_a_call_with_no_message(channel, method):
    with pytest.raises(grpc.RpcError) as caught:
        channel.stream_unary(f"/signer.v1.Signer/{method}")(iter([]), timeout=10)
    assert caught.value.code() == Code.INVALID_ARGUMENT

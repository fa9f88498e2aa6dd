import signal

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from tests.support.programs import eventually
from tests.support.wire import channel_to

SERVING, NOT_SERVING = HealthCheckResponse.SERVING, HealthCheckResponse.NOT_SERVING


def test_the_names_that_can_be_checked(shared_sidecar):
    with channel_to(shared_sidecar) as channel:
        health = HealthStub(channel)
        for name in ("", "signer.v1.Signer", "signer.v1.Ceremonies"):
            assert health.Check(HealthCheckRequest(service=name)).status == SERVING
        with pytest.raises(grpc.RpcError) as caught:
            health.Check(HealthCheckRequest(service="other"))
        assert caught.value.code() == grpc.StatusCode.NOT_FOUND
        unknown = next(health.Watch(HealthCheckRequest(service="other")))
        assert unknown.status == HealthCheckResponse.SERVICE_UNKNOWN


def test_a_watch_follows_the_keys_and_ends_with_the_sidecar(make_sidecar):
    staged = '[{"secret": "s", "activatesAt": 1800000000}]'
    sidecar = make_sidecar(env={"PASSKEY_CHALLENGE_SECRETS": staged}, clock=0).start()
    with channel_to(sidecar) as channel:
        watch, other = (HealthStub(channel).Watch(HealthCheckRequest(), timeout=30) for _ in "ab")
        assert next(watch).status == next(other).status == NOT_SERVING
        other.cancel()
        sidecar.set_clock(1_800_000_000_000)
        assert next(watch).status == SERVING
        sidecar.process.send_signal(signal.SIGTERM)
        assert [reply.status for reply in watch] == [NOT_SERVING]


def test_watches_are_limited_and_a_cancelled_one_frees_its_place(sidecar):
    def admitted():
        watches.append(HealthStub(channel).Watch(HealthCheckRequest(), timeout=60))
        try:
            return next(watches[-1]).status == SERVING
        except grpc.RpcError as error:
            refusals.add(error.code())
            return False

    watches, refusals = [], set()
    with channel_to(sidecar) as channel:
        assert [admitted() for _ in range(257)] == [True] * 256 + [False]
        assert sidecar.outcome(sidecar.issue()) == "OK"
        watches[0].cancel()
        eventually(admitted)
    assert refusals == {grpc.StatusCode.RESOURCE_EXHAUSTED}

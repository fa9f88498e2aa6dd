"""What the process makes of keys that come later, or never."""

import pytest

from tests.support.programs import eventually
from tests.support.sidecar import shared_key_flags

pytestmark = pytest.mark.slow

NOW = 1_800_000_000_000
METRICS = ("--metrics-address", "127.0.0.1:0")
READ_TIME = "shared_keys_read_timestamp_seconds"


@pytest.fixture
def redis(redis_servers):
    return redis_servers.single()


@pytest.fixture
def flags(redis, folder, make_sidecar):
    made = shared_key_flags(redis, folder / "seal")
    make_sidecar().run("keys", "init", *made)
    return made


@pytest.mark.slow
def test_it_listens_unready_until_the_keys_are_read(make_sidecar, redis, flags):
    with redis.frozen():
        sidecar = make_sidecar(*flags, *METRICS, clock=NOW).start()
        assert not sidecar.client.is_serving()
        assert sidecar.client.get_status().keys_read_time is None
        assert f"\npasskey_signer_{READ_TIME} 0.0\n" in sidecar.http("/metrics")[1]
    eventually(sidecar.client.is_serving)
    assert sidecar.client.get_status().keys_read_time.timestamp() == NOW / 1000
    assert sidecar.metric(READ_TIME) == NOW / 1000
    assert sidecar.stop() == 0


@pytest.mark.slow
def test_a_wrong_seal_shows_and_then_ends_the_process(make_sidecar, redis, flags, folder):
    wrong = shared_key_flags(redis, folder / "other")
    sidecar = make_sidecar(*wrong, *METRICS, "--drain-delay", "10m", clock=NOW).start()
    eventually(lambda: sidecar.metric("shared_keys_unopened_entries") == 1)
    assert sidecar.client.get_status().unopened_key_entries == 1
    assert sidecar.process.wait(60) == 1
    assert "cannot go on: no entry of" in sidecar.log
    assert not sidecar.socket.exists()

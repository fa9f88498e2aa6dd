import pytest

from passkey_signer.times import DAY
from passkey_signer_client import UnavailableError
from tests.replay.logins import database
from tests.support.programs import eventually
from tests.support.sidecar import shared_key_flags
from tests.support.wire import batch_verify, channel_to

NOW = 1_800_000_000_000
NO_IPV6 = """
import errno, socket, sys

def refuse(event, arguments):
    if event == "socket.__new__" and arguments[1] == socket.AF_INET6:
        raise OSError(errno.EAFNOSUPPORT, "Address family not supported by protocol")

sys.addaudithook(refuse)
"""


@pytest.fixture
def sidecar(make_sidecar):
    return make_sidecar("--metrics-address", "127.0.0.1:0", clock=NOW).start()


def test_calls_and_tokens_are_counted_by_outcome_and_key(sidecar):
    old, login = (
        sidecar.client.get_status().keys[0].id,
        sidecar.issue("a-visitor", purpose="a-visit"),
    )
    new = sidecar.json("keys", "rotate", "--activate-in", "0s")["keys"][0]["id"]
    eventually(lambda: sidecar.metric("key_state", key_id=new, state="current"))
    assert sidecar.outcome(login) == "OK"
    with channel_to(sidecar) as channel:
        batch_verify(channel, [login, login, sidecar.issue(), sidecar.issue()])
    assert sidecar.metric("tokens_total", operation="issue", result="ok") == 3
    assert sidecar.metric("tokens_total", result="rejected", reason="REPLAYED") == 2
    assert sidecar.metric("calls_total", method="BatchVerifyChallenges", result="ok") == 1
    assert sidecar.metric("call_duration_seconds_count", method="VerifyChallenge") == 1
    assert [sidecar.metric("key_verifications_total", key_id=key) for key in (old, new)] == [1, 2]
    sidecar.set_clock(NOW + DAY)
    assert sidecar.metric("key_age_seconds", state="current") == 86_400
    assert "a-visit" not in sidecar.http("/metrics")[1]


def test_errors_are_counted(sidecar):
    assert sidecar.metric("key_reload_errors_total") == sidecar.metric("store_errors_total") == 0
    sidecar.keys_file.unlink()
    with database(sidecar) as connection:
        connection.execute("BEGIN IMMEDIATE")
        sidecar.outcome(sidecar.issue())
    assert sidecar.metric("store_errors_total") >= 1
    assert sidecar.metric("calls_total", result="error", reason="STORE_UNAVAILABLE") == 1
    eventually(lambda: sidecar.metric("key_reload_errors_total") >= 1)
    assert sidecar.metric("warnings") >= 2


def test_an_issue_without_keys_is_counted_from_zero(make_sidecar, redis_servers, folder):
    server = redis_servers.single()
    sidecar = make_sidecar(
        *shared_key_flags(server, folder / "seal"), "--metrics-address=127.0.0.1:0"
    )
    server.kill()
    series = 'tokens_total{operation="issue",reason="STORE_UNAVAILABLE",result="error"}'
    assert f"{series} 0.0" in sidecar.start().http("/metrics")[1]
    with pytest.raises(UnavailableError):
        sidecar.issue()
    assert f"{series} 1.0" in sidecar.http("/metrics")[1]


def test_the_pages(sidecar):
    assert [sidecar.http(path)[0] for path in ("/healthz", "/readyz?x", "/")] == [200, 200, 404]


def test_a_busy_port_is_explained(make_sidecar, redis_servers):
    sidecar = make_sidecar("--metrics-address", f"127.0.0.1:{redis_servers.single().port}")
    assert "Address already in use" in sidecar.refusal()
    assert not sidecar.socket.exists()
    sidecar.flags[-1] = "127.0.0.1:0"
    assert sidecar.start().http("/readyz")[0] == 200


@pytest.mark.parametrize(
    ("address", "hosts"), [(":0", ["127.0.0.1", "[::1]"]), ("[::1]:0", ["[::1]"])]
)
def test_ipv4_and_ipv6(make_sidecar, address, hosts):
    sidecar = make_sidecar("--metrics-address", address).start()
    assert {sidecar.http("/readyz", host) for host in hosts} == {(200, "ok\n")}


def test_every_interface_on_a_host_without_ipv6(make_sidecar, folder):
    (folder / "sitecustomize.py").write_text(NO_IPV6)
    sidecar = make_sidecar("--metrics-address", ":0", env={"PYTHONPATH": folder}).start()
    assert "host=0.0.0.0" in sidecar.log
    assert sidecar.http("/readyz")[0] == 200


def test_only_shared_keys_have_their_gauges(sidecar):
    assert "shared_keys" not in sidecar.http("/metrics")[1]

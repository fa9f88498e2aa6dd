"""The released clients work with today's sidecar, and today's clients with the released ones."""

import functools
import tempfile

import pytest

from tests.clients.cookie_browser import Browser
from tests.clients.drivers import Driver, every_client, outcome, released_command, seal_of
from tests.support import released
from tests.support.programs import eventually
from tests.support.relay import Relay
from tests.support.sidecar import Sidecar

pytestmark = pytest.mark.slow

# Go and Java take long to build, so only their first release is built.
OLD_CLIENTS = [("go", "0.1.0"), ("java", "0.1.0")] + [
    (language, version)
    for language in ("python", "asyncio", "node")
    for version in released.COMMITS
]


@pytest.fixture(scope="module")
def released_sidecar(request):
    with (
        tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as path,
        Sidecar(path, "--audit-verifications", env=released.env(request.param)) as running,
    ):
        yield running


def old_driver(language, version, sidecar):
    command = functools.partial(released_command, version=version)
    return Driver(language, sidecar.socket, command=command)


def check_logins(driver):
    for count in (1, 50):  # Alone, and in batches.
        issued = driver.call_all([{"op": "issue", "user_id": "alice"}] * count)
        calls = [{"op": "verify", "user_id": "alice", **seal_of(one)} for one in issued]
        strangers = driver.call_all(call | {"user_id": "bob"} for call in calls)
        assert set(map(outcome, strangers)) == {"rejected USER_MISMATCH"}
        verified = driver.call_all(calls)
        assert [v["challenge_hex"] for v in verified] == [i["challenge_hex"] for i in issued]
        assert set(map(outcome, driver.call_all(calls))) == {"rejected REPLAYED"}
    assert outcome(driver.call("issue", ttl_ms=3_600_001)) == "invalid INVALID_ARGUMENT"


@pytest.mark.parametrize(("language", "version"), OLD_CLIENTS)
def test_an_old_client_with_the_new_sidecar(shared_sidecar, language, version):
    with old_driver(language, version, shared_sidecar) as driver:
        check_logins(driver)


@pytest.mark.parametrize("old_language", ["python", "node"])
@every_client
def test_cookies_pass_between_an_old_and_a_new_helper(shared_sidecar, language, old_language):
    with (
        old_driver(old_language, "0.3.0", shared_sidecar) as old,
        Driver(language, shared_sidecar.socket) as new,
    ):
        for browser in (Browser(secure=True), Browser(secure=False)):
            # Enough logins that each helper must delete the other's cookies.
            for first, second in [(old, new), (new, old)] * 15:
                [begun] = browser.begin(first, user_id="zoë", purpose="add")
                assert len(browser.header) <= 4096
                assert browser.finish(second, begun, purpose="add")["user_id"] == "zoë"
            [begun] = browser.begin(old, user_id="zoë")
            refused = browser.finish(new, begun, expected_user="bob")
            assert outcome(refused) == "rejected USER_MISMATCH"
            assert outcome(browser.finish(new, begun, expected_user="zoë")) == "OK"


@every_client
@pytest.mark.parametrize("released_sidecar", released.COMMITS, indirect=True)
def test_a_new_client_with_an_old_sidecar(released_sidecar, language):
    with Driver(language, released_sidecar.socket) as driver:
        check_logins(driver)
        assert driver.call("health")["serving"] is True


@every_client
@pytest.mark.parametrize("released_sidecar", ["0.1.0"], indirect=True)
def test_the_first_release_takes_a_retry_for_a_replay(released_sidecar, folder, language):
    login, path = released_sidecar.issue(), str(folder / "relay.sock")
    used = released_sidecar.log.count("event=verification")
    with Relay(path, str(released_sidecar.socket)) as relay, Driver(language, path) as driver:
        relay.lose_next_reply(login["token"].encode(), hang_up=False)
        verifying = driver.start("verify", **login, timeout_ms=30_000)
        eventually(lambda: released_sidecar.log.count("event=verification") > used)
        relay.cut()
        assert outcome(verifying.result(30)) == "rejected REPLAYED"

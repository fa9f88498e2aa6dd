"""The Ceremonies service finishes what each client's helper began, and the reverse."""

import functools

import pytest

from tests.clients.drivers import Driver, every_client, outcome, released_command
from tests.support.builds import build
from tests.support.ceremonies import Ceremonies, answer_to, client_data
from tests.support.programs import ROOT

USERS = ["", "alice@example.com", 'a"b\\c; =,\n\0\u2028 山田🙂', "é" * 512]


def cross(driver, service):
    for secure in (True, False):
        for user in USERS:
            helper = {"secure": secure, "purpose": "login"}
            begun = driver.call("begin", cookie_headers=[], user_id=user, **helper)
            done = service.finish(
                cookie_headers=[begun["set_cookies"][-1].partition(";")[0].encode()],
                client_data_json=client_data(begun["challenge"]),
                purpose="login",
                any_user=True,
                insecure_cookie=not secure,
            )
            assert (done.user_id, done.raw_challenge.hex()) == (user, begun["challenge_hex"])

            begun = service.begin(user_id=user, insecure_cookie=not secure)
            answer = answer_to(begun)
            helper["cookie_headers"] = [answer["cookie_headers"][0].decode()]
            helper["client_data_json"] = answer["client_data_json"]
            done = driver.call("finish", **helper)
            assert (done["user_id"], done["challenge_hex"]) == (user, begun.raw_challenge.hex())
            assert outcome(driver.call("finish", **helper)) == "rejected REPLAYED"


@every_client
def test_with_todays_helpers(shared_sidecar, language):
    with Driver(language, shared_sidecar.socket) as driver, Ceremonies(shared_sidecar) as service:
        cross(driver, service)


@pytest.mark.slow
def test_with_the_python_helper_of_the_last_release(shared_sidecar):
    command = functools.partial(released_command, version="0.4.0")
    with (
        Driver("python", shared_sidecar.socket, command=command) as driver,
        Ceremonies(shared_sidecar) as service,
    ):
        cross(driver, service)


@pytest.mark.slow
def test_protocs_java_output_for_the_untouched_file_compiles():
    """The Java client's build edits signer.proto on its way to protoc, and not this file."""
    build("java")
    target, name = ROOT / "client/java/target", "protos/signer/v1/ceremonies.proto"
    assert (target / name).read_bytes() == (ROOT / name).read_bytes()
    for made in ("CeremoniesGrpc", "BeginCeremonyResponse", "FinishCeremonyResponse"):
        assert (target / f"classes/passkeysigner/v1/{made}.class").is_file()

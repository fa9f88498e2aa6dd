"""The challenge cookie, and shared keys whose entries prove their revocations."""

import json
from pathlib import Path

import pytest

from passkey_signer.keys.seals.envelope import Seals
from passkey_signer.keys.seals.seal_key import SealKey
from passkey_signer_client import ChallengeCookies
from tests.support.ceremonies import Ceremonies
from tests.support.shared_keys import HASH, World

RELEASE = Path(__file__).with_name("0.3.0")


@pytest.mark.parametrize("version", ["0.3.0", "0.4.0", "0.5.0"])
def test_cookies_in_flight_finish(make_sidecar, version):
    stored = json.loads((RELEASE.with_name(version) / "cookies.json").read_text())
    env = {"PASSKEY_CHALLENGE_SECRET": stored["secret"]}
    sidecar = make_sidecar("--replay-store", "off", env=env, clock=stored["now_ms"]).start()
    assert stored["logins"]
    for login in stored["logins"]:
        cookies = ChallengeCookies(sidecar.client, secure=login["secure"])
        done = cookies.finish(login["cookie"], login["client_data_json"], purpose=login["purpose"])
        assert done.user_id == login["user_id"]
        with Ceremonies(sidecar) as service:
            done = service.finish(
                cookie_headers=[login["cookie"].encode()],
                client_data_json=login["client_data_json"],
                purpose=login["purpose"],
                any_user=True,
                insecure_cookie=not login["secure"],
            )
        assert done.user_id == login["user_id"]


def test_old_cookies_are_deleted_with_the_released_attributes(shared_sidecar):
    for login in json.loads((RELEASE.with_name("0.4.0") / "cookies.json").read_text())["logins"]:
        cookies = ChallengeCookies(shared_sidecar.client, secure=login["secure"])
        *deletions, _ = cookies.begin(login["cookie_before"]).set_cookies
        assert deletions
        assert deletions == login["set_cookies"][:-1]


@pytest.mark.parametrize("revocation_opens", [True, False])
def test_the_shared_keys_open_without_the_revoked_key(redis_servers, revocation_opens):
    stored, server = json.loads((RELEASE / "shared-keys.json").read_text()), redis_servers.single()
    for name, text in stored["entries"].items():
        entry = json.loads(text)
        if entry["revokes"] and not revocation_opens:
            entry["ciphertext"] = ""
        server.admin.hset(HASH, name, json.dumps(entry))
    with World(server.url) as world:
        world.now = stored["now_ms"]
        store = world.store(Seals([SealKey(stored["seal_key"].encode())]))
        assert [key.id for key in store.read()] == [key["id"] for key in stored["keys"]]
        assert len(store.entries.unopened()) == (0 if revocation_opens else 1)

"""Shared keys 1, under both kinds of seal, and sealed key file 2."""

import json
from pathlib import Path

import pytest

from tests.support import key_services
from tests.support.programs import eventually
from tests.support.shared_keys import HASH

RELEASE = Path(__file__).with_name("0.2.0")
STORED = json.loads((RELEASE / "shared-keys.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("place", ["shared", "file"])
def test_the_keys_open_and_verify_their_token(make_sidecar, redis_servers, folder, place):
    server = redis_servers.single()
    server.admin.hset(HASH, mapping=STORED["entries"])
    seal_key = key_services.private_file(folder / "seal", STORED["seal_key"])
    flags = {
        "shared": ["--shared-keys", "--replay-store", server.url, "--seal-key-file", seal_key],
        "file": ["--keys-file", RELEASE / "sealed-2.json"],
    }[place]
    with key_services.transit(folder / "bao") as bao:
        bao.admin.secrets.transit.restore_key(STORED["transit_backup"], "fleet", force=True)
        sidecar = make_sidecar(*flags, *bao.flags, clock=STORED["now_ms"]).start()
        eventually(sidecar.client.is_serving)
    status = sidecar.json("status")
    assert (status["keys"], status.get("unopened_key_entries", 0)) == (STORED["keys"], 0)
    assert sidecar.outcome(STORED["login"]) == "OK"

"""The records that each release wrote still count as used, each under its own retry key."""

import json
import shutil
from pathlib import Path

import pytest

from tests.replay.logins import on_the_wire, once_only

HERE = Path(__file__).parent


def each(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def sidecar_for(fixture, make_sidecar, *flags):
    secret = {"PASSKEY_CHALLENGE_SECRET": fixture["secret"]}
    return make_sidecar(*flags, env=secret, clock=fixture["now_ms"])


def assert_used(sidecar, logins):
    for login in logins:
        key = bytes.fromhex(login["retry_key"])
        first, retry = login | {"retry_key": key}, login | {"retry_key": key, "is_retry": True}
        outcomes = on_the_wire(sidecar, first, retry | {"retry_key": bytes(16)}, retry)
        assert outcomes == ["REPLAYED", "REPLAYED", "OK" if key else "REPLAYED"]
    assert once_only(sidecar)


@each("replay.json")
def test_the_database(make_sidecar, path):
    fixture = json.loads(path.read_text())
    sidecar = sidecar_for(fixture, make_sidecar)
    sidecar.state_dir.mkdir()
    shutil.copy(path.with_suffix(".db"), sidecar.state_dir)
    assert_used(sidecar.start(), fixture["used"])


@each("redis-*.json")
def test_the_records_in_redis(make_sidecar, redis_servers, path):
    fixture, server = json.loads(path.read_text()), redis_servers.single()
    for record in fixture["records"]:
        server.admin.set(record["key"], bytes.fromhex(record["value"]), pxat=record["drop_at_ms"])
    sidecar = sidecar_for(fixture, make_sidecar, "--replay-store", server.url)
    assert_used(sidecar.start(), fixture["used"])

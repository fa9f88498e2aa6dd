"""Real sidecars whose settings have quotes, whitespace or a ~, also beside an earlier release."""

import json
import os

import pytest

from passkey_signer.keys.formats.variables import SINGLE
from tests.support import released
from tests.support.key_services import private_file
from tests.support.programs import eventually, run
from tests.support.sidecar import COMMAND, shared_key_flags

OLD = "0.3.0"


def health(env, cwd):
    return run(COMMAND, "health", env=env, cwd=cwd, check=False).stdout.strip()


def test_a_tilde_and_quotes_lead_to_the_home_folder(make_sidecar, folder):
    sidecar = make_sidecar()
    sidecar.env |= {
        "HOME": sidecar.folder,
        "PASSKEY_SIGNER_STATE_DIR": "~/state",
        "PASSKEY_SIGNER_SOCKET": f'"{sidecar.socket}"',
        "\ufeffPASSKEY_SIGNER_STRICT": "true",
        SINGLE: "s" * 32 + "\n",
    }
    sidecar.start(cwd=folder)
    assert os.listdir(folder) == [sidecar.folder.name]
    assert (sidecar.state_dir / "replay.db").exists()
    for cause in (
        "a client before 0.4.0",
        "not exactly PASSKEY_SIGNER_STRICT",
        "whitespace, which",
    ):
        assert cause in sidecar.warnings
        assert cause in sidecar.log


@pytest.mark.slow
def test_the_prefix_is_shown_as_it_is_used(make_sidecar, redis_servers, folder):
    redis = redis_servers.single()
    shared, _, _, *seal = shared_key_flags(redis, folder / "seal")
    env = {"PASSKEY_SIGNER_REPLAY_STORE": f"{redis.url}\n", "PASSKEY_SIGNER_REDIS_PREFIX": "app:\n"}
    sidecar = make_sidecar(shared, *seal, env=env).start()
    eventually(sidecar.client.is_serving)
    assert sidecar.json("status")["redis_prefix"] == "app:\n"
    assert '"app:\\n"' in sidecar.run("status").stdout
    assert 'redis_prefix="app:\\n"' in sidecar.log
    listed = sidecar.run("keys", "list", shared, *seal, "--json")
    assert json.loads(listed.stdout)["file"] == "the Redis hash app:\nkeys"
    for place in (sidecar.warnings, sidecar.log, listed.stderr):
        assert "PASSKEY_SIGNER_REDIS_PREFIX has quotes, whitespace" in place


def test_a_prefix_that_is_not_utf8_is_refused(make_sidecar, folder):
    sidecar = make_sidecar(
        "--replay-store", f"unix://{folder}/redis", "--redis-prefix", "caf\udce9"
    )
    assert "--redis-prefix is not UTF-8" in sidecar.refusal(status=2)


@pytest.mark.slow
def test_a_password_keeps_its_quotes_and_gets_a_warning(make_sidecar, redis_servers, folder):
    password = private_file(folder / "password", '"hunter"\n')
    flags = "--replay-store", redis_servers.single().url, "--redis-password-file", password
    sidecar = make_sidecar(*flags).start()
    eventually(lambda: f"password file {password} has quotes" in sidecar.warnings)
    assert "hunter" not in sidecar.warnings + sidecar.log


@pytest.mark.slow
def test_quotes_in_a_seal_key_are_named_when_it_does_not_open(make_sidecar, folder):
    host = make_sidecar()
    host.run("keys", "init", "--seal-key-file", private_file(folder / "plain", "k" * 32))
    quoted = private_file(folder / "quoted", f'"{"k" * 32}"')
    failed = host.run("keys", "list", "--seal-key-file", quoted, check=False)
    assert "the seal key is wrong (--seal-key-file): the key has quotes" in failed.stderr


@pytest.mark.slow
@pytest.mark.parametrize("state_dir", ["~/state", '"{}/home"'])
def test_what_an_earlier_release_stored_under_a_literal_name_opens(make_sidecar, folder, state_dir):
    env = {"HOME": folder / "home", "PASSKEY_SIGNER_STATE_DIR": state_dir.format(folder)}
    old = make_sidecar(env=env | released.env(OLD)).start(cwd=folder)
    used, unused = old.issue(), old.issue()
    assert old.outcome(used) == "OK"
    old.stop()
    new = make_sidecar(env=env).start(cwd=folder)
    assert (new.outcome(used), new.outcome(unused)) == ("REPLAYED", "OK")
    assert "--state-dir has quotes, whitespace or a ~" in new.warnings
    assert "is taken literally" in new.run("keys", "list", cwd=folder).stderr
    assert not (folder / "home").exists()


@pytest.mark.slow
@pytest.mark.parametrize("literal", ["{}/s\n", "~/s"], ids=ascii)
def test_releases_agree_on_the_socket_through_an_upgrade_and_back(make_sidecar, folder, literal):
    new = {"HOME": folder, "PASSKEY_SIGNER_SOCKET": literal.format(folder)}
    old = new | released.env(OLD)
    for env in (old, new, old):
        sidecar = make_sidecar(env=env).start(cwd=folder)
        assert (health(old, folder), health(new, folder)) == ("SERVING", "SERVING")
        assert (folder / "s").exists() == (env is new)
        assert "WARNING" not in sidecar.log
        sidecar.stop()

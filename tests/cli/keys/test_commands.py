import json

import pytest

from passkey_signer.keys.keyring import Key
from passkey_signer.times import DAY, HOUR
from tests.support.key_services import private_file

NOW = 1_800_000_000_000


@pytest.fixture
def host(make_sidecar):
    """Not started: these commands need no sidecar."""
    return make_sidecar(clock=NOW)


def refusal(host, *arguments):
    done = host.run("keys", *arguments, check=False)
    assert done.returncode == 1
    return done.stderr


def test_generate_prints_a_new_secret_each_time(host):
    made = host.json("keys", "generate")
    assert Key(secret=made["secret"]).id == made["id"]
    assert len(bytes.fromhex(made["secret"])) == 32
    assert host.run("keys", "generate").stdout.strip() != made["secret"]


def test_init_and_import_never_overwrite(host):
    host.run("keys", "init")
    before = host.keys_file.read_bytes()
    host.env["PASSKEY_CHALLENGE_SECRET"] = "s"
    assert "exists" in refusal(host, "init")
    assert "exists" in refusal(host, "import")
    assert host.keys_file.read_bytes() == before


def test_imported_keys_verify_the_tokens_of_the_variables(make_sidecar, host):
    listed = [{"secret": "new", "rotatedAt": 1702977904, "note": 1}, {"secret": "old"}]
    before = make_sidecar(env={"PASSKEY_CHALLENGE_SECRETS": json.dumps(listed)}, clock=NOW).start()
    before.run("keys", "import", "--state-dir", host.state_dir)
    assert json.loads(host.keys_file.read_text()) == listed
    assert host.start().outcome(before.issue()) == "OK"


def test_import_needs_a_whole_list(host):
    assert "sets none of" in refusal(host, "import")
    host.env |= {"PASSKEY_CHALLENGE_SECRETS": "[{", "PASSKEY_CHALLENGE_SECRET": "s"}
    assert "broken JSON" in refusal(host, "import")


def test_rotate_if_due_and_what_happens_next(host):
    [old] = host.json("keys", "init")["keys"]
    host.set_clock(NOW + 90 * DAY - 1)
    assert not host.json("keys", "rotate", "--if-due")["changed"]
    host.set_clock(NOW + 90 * DAY)
    new = host.json("keys", "rotate", "--if-due", "--activate-in", "1h", "--grace", "2h")["keys"][0]
    assert not host.json("keys", "rotate", "--if-due")["changed"]
    assert "is staged" in refusal(host, "rotate")
    listing = host.run("keys", "list").stdout
    assert f"2027-04-15T09:00:00Z (in 1h): {new['id']} starts to sign" in listing
    assert f"2027-04-15T11:00:00Z (in 3h): {old['id']} expires" in listing


@pytest.mark.parametrize("wait", [0, HOUR], ids=["a staged key", "a key that signs"])
def test_revoke_says_when_the_key_left_to_sign_no_longer_expires(host, wait):
    old = Key(secret="s" * 32)
    host.state_dir.mkdir()
    private_file(host.keys_file, json.dumps([{"secret": old.secret, "expiresAt": NOW + 30 * DAY}]))
    new = host.json("keys", "rotate")["keys"][0]["id"]
    host.set_clock(NOW + wait)
    [warning] = host.json("keys", "revoke", new)["warnings"]
    assert f"key {old.id} no longer expires" in warning
    host.run("keys", "rotate")
    assert host.json("keys", "revoke", old.id)["warnings"] == []


def test_a_short_grace_is_refused(host):
    host.run("keys", "init")
    assert "shorter than --max-ttl" in refusal(host, "rotate", "--grace", "30m")
    assert host.json("keys", "rotate", "--grace", "30m", "--max-ttl", "5m")["changed"]


def test_check(host):
    host.state_dir.mkdir()
    assert "No such file" in refusal(host, "check")
    host.keys_file.write_text('[{"secret": "weak"}]')
    assert "is weak" in host.run("keys", "check").stderr
    assert "--strict" in refusal(host, "check", "--strict")
    host.keys_file.write_text('[{"secret": "weak", "expiresAt": 1}]')
    assert "may sign" in refusal(host, "check")


def test_seal_and_unseal(host, folder):
    (folder / "seal").write_text(host.run("keys", "generate").stdout)
    seal = ["--seal-key-file", folder / "seal"]
    host.run("keys", "init")
    plain = host.keys_file.read_text()
    host.run("keys", "seal", *seal)
    assert json.loads(plain)[0]["secret"] not in host.keys_file.read_text()
    assert "already sealed; `keys reseal`" in refusal(host, "seal", *seal)
    assert "--seal-key-file" in host.refusal()
    host.run("keys", "unseal", *seal)
    assert host.keys_file.read_text() == plain
    assert "nothing to unseal" in refusal(host, "unseal", *seal)

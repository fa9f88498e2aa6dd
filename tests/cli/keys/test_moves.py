"""Seals, shared keys and private files, through the commands."""

import json

import pytest

from passkey_signer.times import DAY, SECOND, format_time, system_clock
from tests.support.key_services import private_file
from tests.support.programs import eventually, run

NOW = 4_000_000_000_000
SECRET = "s" * 32


@pytest.fixture
def host(make_sidecar):
    return make_sidecar(clock=NOW)


@pytest.fixture
def seal(folder):
    return ["--seal-key-file", private_file(folder / "seal", "k" * 32)]


@pytest.fixture
def shared(redis_servers, seal):
    return ["--shared-keys", "--replay-store", redis_servers.single().url, *seal]


def a_little_ahead():
    """A whole second that stays ahead of Redis' clock for a test, and close enough to it."""
    return system_clock() // SECOND * SECOND + 50 * SECOND


def refusal(host, *arguments, status=1):
    done = host.run(*arguments, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done.stderr


@pytest.mark.parametrize("command", [["serve"], ["keys", "list"]])
def test_shared_keys_refuse_with_the_way_out(host, shared, seal, command):
    assert "as --replay-store" in refusal(host, *command, "--shared-keys", *seal)
    assert "--seal-key-file" in refusal(host, *command, *shared[:3])
    assert "keys import" in refusal(host, *command, *shared, "--keys-file", "a", status=2)


def test_a_flag_that_would_do_nothing_is_refused(host, shared):
    assert "--shared-keys" in refusal(host, "keys", "list", *shared[1:], status=2)
    assert "needs" in refusal(host, "serve", "--seal-kms-token-file", "t", status=2)
    assert "always sealed" in refusal(host, "keys", "unseal", *shared, status=2)
    assert "--keys-file" in refusal(host, "keys", "export", *shared, status=2)


@pytest.mark.slow
def test_import_starts_the_clock_and_neither_it_nor_export_overwrites(host, shared, seal, folder):
    host.set_clock(now := a_little_ahead())
    assert "keys import --shared-keys" in refusal(host, "keys", "list", *shared)
    listed = [{"secret": SECRET, "rotatedAt": 1_600_000_000}, {"secret": "p" * 32}]
    (folder / ".env").write_text(f"PASSKEY_CHALLENGE_SECRETS='{json.dumps(listed)}'\n")
    importing = ["keys", "import", *shared, "--env-file", folder / ".env"]
    shown = host.json(*importing)
    assert [(key["state"], key["expire_time"]) for key in shown["keys"]] == [
        ("current", None),
        ("previous", None),
    ]
    assert shown["next_rotation_time"] == format_time(now + 90 * DAY)
    assert "is left as it is" in refusal(host, *importing)

    file = ["--keys-file", folder / "out.json"]
    host.run("keys", "export", *shared, *file)
    assert SECRET not in (folder / "out.json").read_text()
    assert host.json("keys", "list", *file, *seal)["keys"] == shown["keys"]
    assert "is left as it is" in refusal(host, "keys", "export", *shared, *file)


@pytest.mark.slow
def test_status_shows_the_last_read_and_what_does_not_open(make_sidecar, redis_servers, seal):
    server = redis_servers.single()
    shared = ["--shared-keys", "--replay-store", server.url, *seal]
    now = a_little_ahead()
    sidecar = make_sidecar(*shared, "--metrics-address", "127.0.0.1:0", clock=now)
    listed = sidecar.json("keys", "init", *shared)
    server.admin.hset("passkey-signer:keys", "junk", "x")
    assert sidecar.start().json("issue", "--timeout", "30s")["key_id"] == listed["keys"][0]["id"]
    status = sidecar.json("status")
    assert (status["key_source"], status["keys_read_time"]) == ("shared", format_time(now))
    assert (status["unopened_key_entries"], "junk" in status["warnings"][0]) == (1, True)
    for name in ("keys", "keys_digest", "next_rotation_time"):
        assert status[name] == listed[name]
    assert sidecar.metric("shared_keys_unopened_entries") == 1
    assert sidecar.metric("shared_keys_read_timestamp_seconds") == now / 1000


def test_keys_list_shows_the_rotation_that_status_does(host):
    planned = host.start().json("status")["next_rotation_time"]
    assert host.json("keys", "list")["next_rotation_time"] == planned is not None
    assert f"{planned} (in 90d): a new key is due" in host.run("keys", "list").stdout
    file = ["keys", "list", "--keys-file", host.keys_file]
    assert "`status` shows" in host.run(*file).stdout
    assert "(in 30d): a new key is due" in host.run(*file, "--rotate-every", "30d").stdout


def test_a_variable_names_several_seal_keys_or_one_with_a_colon(host, seal, folder):
    host.run("keys", "init", *seal)
    new = private_file(folder / "new", "n" * 32)
    host.env["PASSKEY_SIGNER_SEAL_KEY_FILE"] = f"{new}:{seal[1]}"
    host.run("keys", "reseal")
    assert "seal key is wrong" in refusal(host, "keys", "list", *seal)
    host.env["PASSKEY_SIGNER_SEAL_KEY_FILE"] = new.rename(folder / "a:b")
    assert host.json("keys", "list")["keys"]


@pytest.mark.parametrize(("before", "after"), [(0o644, 0o600), (0o664, 0o600), (0o640, 0o640)])
def test_unsealing_leaves_no_secret_open_to_everyone(host, seal, before, after):
    host.run("keys", "init", *seal)
    host.keys_file.chmod(before)
    assert host.json("keys", "unseal", *seal)["warnings"] == []
    assert host.keys_file.stat().st_mode & 0o777 == after


@pytest.mark.parametrize("kind", ["plain key", "seal key", "secret"])
def test_an_exposed_file_is_served_with_a_warning_whose_advice_ends_it(host, seal, folder, kind):
    if kind == "plain key":
        path = private_file(folder / "keys", json.dumps([{"secret": SECRET}]))
        host.flags += ["--keys-file", path]
    elif kind == "secret":
        host.env["PASSKEY_CHALLENGE_SECRET_FILE"] = path = private_file(folder / "one", SECRET)
    else:
        host.flags, path = seal, seal[1]
    path.chmod(0o644)
    assert f"other users can read the {kind} file {path}" in host.start().warnings
    assert host.outcome(host.issue()) == "OK"
    if kind != "secret":
        assert "other users can read" in host.run("keys", "list", *host.flags).stderr
    path.chmod(0o602)
    eventually(lambda: "can write" in host.warnings)
    run("chmod", "o-rw", path)
    eventually(lambda: host.warnings == "")


def test_revoking_the_signer_promotes_the_key_that_other_hosts_have(make_sidecar, host):
    host.run("keys", "init")
    staged, signer = host.json("keys", "rotate")["keys"]
    other = make_sidecar(env={"PASSKEY_CHALLENGE_SECRETS": host.keys_file.read_text()}, clock=NOW)
    [left] = host.json("keys", "revoke", signer["id"])["keys"]
    assert (left["id"], left["state"]) == (staged["id"], "current")
    assert other.start().outcome(host.start().issue()) == "OK"

import json

import click
import pytest

from passkey_signer.cli.root import cli
from tests.support.programs import run
from tests.support.sidecar import COMMAND


def every_command(command=cli):
    yield command
    context = click.Context(command)
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from every_command(command.get_command(context, name))


def test_every_flag_has_help_and_reads_its_variable():
    flags = [
        p for c in every_command() if c is not cli for p in c.params if isinstance(p, click.Option)
    ]
    assert len(flags) > 60
    for flag in flags:
        assert flag.help
        assert flag.envvar == "PASSKEY_SIGNER" + flag.opts[0][1:].upper().replace("-", "_")


def test_issue_then_verify(shared_sidecar):
    subject = ["--user-id", "zoë", "--purpose", "login"]
    issued = shared_sidecar.json("issue", *subject, "--ttl", "30s")
    verify = ["verify", *subject, "--challenge", issued["challenge"], "--token", issued["token"]]
    verified = shared_sidecar.json(*verify)
    assert verified == {"result": "OK", **{k: issued[k] for k in ("expire_time", "key_id")}}
    again = shared_sidecar.run(*verify, "--json", check=False)
    assert (again.returncode, json.loads(again.stdout)["error"]["reason"]) == (1, "REPLAYED")


def test_verify_with_nothing_to_verify_is_wrong_usage(shared_sidecar):
    assert shared_sidecar.run("verify", input="not json", check=False).returncode == 2


@pytest.mark.parametrize("command", ["issue", "verify --challenge c --token t", "status", "health"])
def test_with_no_sidecar_a_command_says_where_it_looked_and_what_to_do(make_sidecar, command):
    sidecar = make_sidecar()
    done = sidecar.run(*command.split(), check=False)
    assert done.returncode == 1
    assert f"passkey-signer serve --socket {sidecar.socket}" in done.stderr


def test_status_and_the_key_file_agree(shared_sidecar):
    status, listed = shared_sidecar.json("status"), shared_sidecar.json("keys", "list")
    assert (status["keys"], status["keys_digest"]) == (listed["keys"], listed["keys_digest"])
    assert (status["key_source"], status["replay_store"]) == ("generated", "sqlite")
    assert "good once on each host" in shared_sidecar.run("status").stdout


@pytest.mark.parametrize(("text", "on"), [("false", False), ("0", False), ("", False), ("1", True)])
def test_a_switch_obeys_the_value_of_its_variable(monkeypatch, text, on):
    context = click.Context(cli)
    switches = [p for c in every_command() for p in c.params if p.envvar and p.is_flag]
    assert "dev" in [switch.name for switch in switches]
    for switch in switches:
        monkeypatch.setenv(switch.envvar, text)
        value, _ = switch.consume_value(context, {})
        assert switch.type_cast_value(context, value) is on


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("health", ["cryptography", "uvloop", "redis", "sqlite3", "passkey_signer.keys"]),
        ("keys list", ["grpc", "uvloop", "redis", "sqlite3", "tink"]),
    ],
)
def test_a_command_imports_only_what_it_uses(shared_sidecar, command, unused):
    env = shared_sidecar.env | {"PYTHONPROFILEIMPORTTIME": 1}
    report = run(COMMAND, *command.split(), env=env).stderr
    imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "passkey_signer" in imported
    assert imported & set(unused) == set()

"""The commands that call a running sidecar."""

import json
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import click

from passkey_signer.cli import options, output
from passkey_signer.cli.options import exact, parsed
from passkey_signer.times import SECOND
from passkey_signer_client import SignerClient, SignerError, UnavailableError
from passkey_signer_client.address import check_length, explain, probe_socket

_connection = options.group(
    options.socket,
    parsed("--timeout", options.positive_duration, default="5s", help="How long to wait."),
    options.as_json,
)


@click.command()
@exact("--user-id", default="", show_default=False, help="Leave out for a usernameless login.")
@exact("--purpose", default="", show_default=False, help="Such as login or register.")
@parsed("--ttl", options.positive_duration, help="How long the token lives, such as 60s.")
@_connection
def issue(user_id: str, purpose: str, ttl: int | None, as_json: bool, **where: Any) -> None:
    """Issue a challenge and its token."""
    with _client(as_json=as_json, **where) as client:
        lifetime = None if ttl is None else timedelta(milliseconds=ttl)
        issued = client.issue_challenge(user_id, purpose=purpose, ttl=lifetime)
    shown = {
        "challenge": issued.challenge,
        "token": issued.token,
        "expire_time": output.time(issued.expire_time),
        "key_id": issued.key_id,
    }
    output.print_fields(shown, as_json=as_json)


@click.command()
@exact("--user-id", default="", show_default=False, help="Whom the token must be for.")
@exact("--purpose", default="", show_default=False, help="What the token must be for.")
@exact("--challenge", help="The challenge, in base64url.")
@exact("--token", help="The token.")
@_connection
def verify(
    user_id: str,
    purpose: str,
    challenge: str | None,
    token: str | None,
    as_json: bool,
    **where: Any,
) -> None:
    """Verify a token and use it up.

    Without --challenge and --token, it reads the output of `issue --json` from standard input:

    \b
      passkey-signer issue --user-id alice --json | passkey-signer verify --user-id alice
    """
    if challenge is None and token is None and not sys.stdin.isatty():
        challenge, token = _piped_in()
    if challenge is None or token is None:
        raise click.UsageError("give --challenge and --token, or pipe in `issue --json`")
    with _client(as_json=as_json, **where) as client:
        verified = client.verify_challenge(
            user_id=user_id, challenge=challenge, token=token, purpose=purpose
        )
    shown = {
        "result": "OK",
        "expire_time": output.time(verified.expire_time),
        "key_id": verified.key_id,
    }
    output.print_fields(shown, as_json=as_json)


@click.command()
@_connection
def status(as_json: bool, **where: Any) -> None:
    """Show the keys, the replay store and any warnings."""
    with _client(as_json=as_json, **where) as client:
        found = client.get_status()
    summary: dict[str, object] = {
        "version": found.version,
        "key_source": found.key_source,
        "keys_digest": found.keys_digest,
        "next_rotation_time": output.time(found.next_rotation_time),
        "replay_store": found.replay_store,
        "replay_scope": found.replay_scope,
    }
    if found.redis_prefix:
        summary["redis_prefix"] = found.redis_prefix
    if found.key_source == "shared":
        summary["keys_read_time"] = output.time(found.keys_read_time)
        summary["unopened_key_entries"] = found.unopened_key_entries
    keys = [
        output.key_row(key.id, key.state, key.rotate_time, key.activate_time, key.expire_time)
        for key in found.keys
    ]
    if as_json:
        output.print_json({**summary, "keys": keys, "warnings": found.warnings})
        return
    if found.replay_scope == "host":
        summary["replay_scope"] = "host (a token is good once on each host)"
    if found.redis_prefix:  # In JSON's quotes, so that a stray quote or newline can be seen.
        summary["redis_prefix"] = json.dumps(found.redis_prefix)
    output.print_fields(summary, as_json=False)
    click.echo()
    output.print_keys(keys)
    output.print_warnings(found.warnings)


@click.command()
@_connection
def health(as_json: bool, **where: Any) -> None:
    """Exit with 0 if the sidecar is serving, else with 1."""
    with _client(as_json=as_json, **where) as client:
        serving = client.is_serving()
    word = "SERVING" if serving else "NOT_SERVING"
    if as_json:
        output.print_json({"status": word})
    else:
        click.echo(word)
    sys.exit(0 if serving else 1)


@contextmanager
def _client(*, socket: str | None, timeout: int, as_json: bool, **_: Any) -> Iterator[SignerClient]:
    path = os.path.abspath(options.find_socket(socket).chosen)
    try:
        _require_sidecar(path)
        with SignerClient(path, timeout=timeout / SECOND) as client:
            yield client
    except SignerError as error:
        if as_json:
            output.print_json({"error": {"reason": error.reason, "message": str(error)}})
        raise click.ClickException(str(error)) from None


def _require_sidecar(path: str) -> None:
    """A library waits for a sidecar to come up; a person wants to know at once that none runs."""
    try:
        check_length(path)
    except ValueError as error:
        raise UnavailableError(str(error)) from None
    if (obstacle := probe_socket(path)) is None:
        return
    problem = f"no sidecar answers on {path}: {explain(obstacle)}"
    if not isinstance(obstacle, PermissionError):
        problem += (
            f"\nStart one with `passkey-signer serve --socket {shlex.quote(path)}`, "
            "or name another socket with --socket or PASSKEY_SIGNER_SOCKET."
        )
    raise UnavailableError(problem)


def _piped_in() -> tuple[str | None, str | None]:
    try:
        issued = json.loads(sys.stdin.buffer.read())
        return str(issued["challenge"]), str(issued["token"])
    except (ValueError, KeyError, TypeError):
        return None, None

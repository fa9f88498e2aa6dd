"""`passkey-signer keys`: the commands that work on a key file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from passkey_signer import files
from passkey_signer.cli import options, output
from passkey_signer.cli.key_report import report
from passkey_signer.cli.options import FILE, option, parsed
from passkey_signer.errors import OperatorError
from passkey_signer.keys import advice, envfile, rotation, variables
from passkey_signer.keys.keyfile import GENERATED_NAME, KeyFile, read_seal_key
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import Clock

_target = options.group(options.key_file, options.state_dir, options.as_json, click.pass_obj)


class _Target:
    """The file that a command works on, and how to show it."""

    def __init__(
        self,
        clock: Clock,
        *,
        keys_file: Path | None,
        seal_key_file: Path | None,
        state_dir: Path,
        as_json: bool,
    ) -> None:
        self.clock = clock
        self.path = keys_file or state_dir / GENERATED_NAME
        self.seal_key = read_seal_key(seal_key_file)
        self.file = KeyFile(self.path, self.seal_key)
        self._state_dir = None if keys_file else state_dir
        self._as_json = as_json
        if not keys_file and (names := variables.names_set(os.environ)):
            note = f"{names[0]} is set; a sidecar that sees it uses this file only as --keys-file"
            output.print_warnings([note], err=True)

    def create(self, keys: Sequence[Key]) -> None:
        if self._state_dir is not None:
            files.make_state_directory(self._state_dir)
        if not self.file.create(keys):
            raise OperatorError(
                f"{self.path} exists and is left as it is; choose another --keys-file"
            )
        self.show(keys, f"Created {self.path}.", changed=True)

    def show(
        self,
        keys: Sequence[Key],
        message: str | None = None,
        *,
        changed: bool = False,
        policy: Policy | None = None,
    ) -> None:
        report(
            self.path,
            keys,
            now=self.clock(),
            policy=policy or Policy(),
            as_json=self._as_json,
            message=message,
            changed=changed,
        )


@click.group()
def keys() -> None:
    """Create, inspect and rotate a key file.

    These work on --keys-file or, without it, on keys.json in --state-dir.
    A running sidecar picks up a change within two seconds.
    """


@keys.command()
@options.as_json
def generate(as_json: bool) -> None:
    """Print a new random secret, for a variable or a seal key. Changes no file."""
    secret = rotation.new_secret()
    if as_json:
        output.print_json({"secret": secret, "id": Key(secret=secret).id})
    else:
        click.echo(secret)


@keys.command()
@_target
def init(clock: Clock, /, **flags: Any) -> None:
    """Create a key file with one new key. Never overwrites."""
    _Target(clock, **flags).create([rotation.new_key(rotation.new_secret(), clock())])


@keys.command("import")
@option("--env-file", type=FILE, metavar="FILE", help="Read this .env file, not the environment.")
@_target
def import_(clock: Clock, /, env_file: Path | None, **flags: Any) -> None:
    """Create a key file from the PASSKEY_CHALLENGE_SECRET* variables. Never overwrites."""
    found = variables.read(envfile.read(env_file) if env_file else os.environ, fall_back=False)
    if found is None:
        raise OperatorError(
            f"{env_file or 'the environment'} sets none of {variables.LIST}, {variables.SINGLE} "
            f"and {variables.SINGLE_FILE}"
        )
    _Target(clock, **flags).create(found.keys)


@keys.command("list")
@_target
def list_(clock: Clock, /, **flags: Any) -> None:
    """Show each key's id and state, and what happens next."""
    target = _Target(clock, **flags)
    target.show(target.file.read())


@keys.command()
@option("--strict", is_flag=True, help="Fail on a weak or public secret too.")
@_target
def check(clock: Clock, /, strict: bool, **flags: Any) -> None:
    """Exit with 0 if a sidecar could load the file and sign with it."""
    target = _Target(clock, **flags)
    keyring = Keyring(target.file.read())
    if strict:
        advice.require_strong(keyring, clock())
    if keyring.at(clock()).current is None:
        raise OperatorError(f"no key in {target.path} may sign: each is staged or expired")
    target.show(keyring.keys, f"{target.path} is valid.")


@keys.command()
@options.rotation
@option("--if-due", is_flag=True, help="For cron: succeed without a change unless it is time.")
@parsed(
    "--rotate-every",
    options.period,
    default="90d",
    help="With --if-due: the age at which the signing key is due.",
)
@_target
def rotate(
    clock: Clock,
    /,
    *,
    activate_in: int,
    grace: int,
    max_ttl: int,
    if_due: bool,
    rotate_every: int,
    **flags: Any,
) -> None:
    """Stage a new key, and drop the expired ones.

    The new key verifies at once and signs after --activate-in; get the file to every host before
    then. The old key verifies for --grace after that. Refused while a staged key waits.
    """
    every = rotate_every if if_due and rotate_every else None
    policy = Policy(every=every, activate_in=activate_in, grace=grace)
    policy.check(max_ttl=max_ttl)
    target = _Target(clock, **flags)

    def change(old: list[Key]) -> list[Key] | None:
        now = clock()
        if if_due and not rotation.is_due(Keyring(old), now, policy):
            return None
        return rotation.rotate(old, now=now, policy=policy, secret=rotation.new_secret())

    if new := target.file.update(change):
        target.show(new, f"Added key {new[0].id} to {target.path}.", changed=True, policy=policy)
    else:
        target.show(target.file.read(), "No rotation is due.", policy=policy)


@keys.command()
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@_target
def revoke(clock: Clock, /, ids: tuple[str, ...], **flags: Any) -> None:
    """Remove keys at once. The logins that they have open fail.

    If that leaves no key to sign, a new one is made. `keys list` shows the ids.
    """
    target = _Target(clock, **flags)
    new = target.file.update(
        lambda old: rotation.revoke(old, ids, now=clock(), secret=rotation.new_secret())
    )
    target.show(new or [], f"Revoked {', '.join(ids)} in {target.path}.", changed=True)


@keys.command()
@_target
def seal(clock: Clock, /, **flags: Any) -> None:
    """Encrypt the key file in place, under --seal-key-file."""
    target = _with_seal_key(clock, flags)
    KeyFile(target.path).reseal(target.seal_key)
    target.show(target.file.read(), f"Sealed {target.path}.", changed=True)


@keys.command()
@_target
def unseal(clock: Clock, /, **flags: Any) -> None:
    """Decrypt the key file in place, with --seal-key-file."""
    target = _with_seal_key(clock, flags)
    target.file.reseal(None)
    target.show(KeyFile(target.path).read(), f"Unsealed {target.path}.", changed=True)


def _with_seal_key(clock: Clock, flags: dict[str, Any]) -> _Target:
    if flags["seal_key_file"] is None:
        raise click.UsageError("give --seal-key-file; `keys generate` prints a good key for it")
    return _Target(clock, **flags)

"""`passkey-signer keys`: the group, and the commands that make, show and change keys."""

from typing import Any

import click

from passkey_signer.cli import key_moves, key_options, key_target, options, output
from passkey_signer.cli.key_target import Target
from passkey_signer.cli.options import option
from passkey_signer.errors import OperatorError
from passkey_signer.keys import advice, defaults, rotation
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy


@click.group(
    commands=[
        key_moves.import_,
        key_moves.export,
        key_moves.seal,
        key_moves.unseal,
        key_moves.reseal,
    ]
)
def keys() -> None:
    """Create, inspect and rotate the keys.

    These work on --shared-keys, on --keys-file or, with neither, on keys.json in --state-dir.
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
@key_target.flags
def init(**flags: Any) -> None:
    """Create a list with one new key. Never overwrites."""
    target = Target(flags)
    target.create([rotation.new_key(rotation.new_secret(), target.clock())])


@keys.command("list")
@key_target.flags
def list_(**flags: Any) -> None:
    """Show each key's id and state, and what happens next."""
    target = Target(flags)
    target.show(target.store.read())


@keys.command()
@option("--strict", is_flag=True, help="Fail on a weak or public secret too.")
@key_target.flags
def check(strict: bool, **flags: Any) -> None:
    """Exit with 0 if a sidecar could load the keys and sign with them."""
    target = Target(flags)
    keyring, name = Keyring(target.store.read()), target.store.name
    if strict:
        advice.require_strong(keyring, target.clock())
    if keyring.at(target.clock()).current is None:
        raise OperatorError(f"no key in {name} may sign: each is staged or expired")
    target.show(keyring.keys, f"{name} is valid.")


@keys.command()
@key_options.rotation
@option("--if-due", is_flag=True, help="For cron: change nothing until --rotate-every is reached.")
@key_target.flags
def rotate(activate_in: int, grace: int, max_ttl: int, if_due: bool, **flags: Any) -> None:
    """Stage a new key, and drop the expired ones.

    The new key verifies at once and signs after --activate-in; get a key file to every host before
    then. The old key verifies for --grace after that. Refused while a staged key waits.
    """
    every = defaults.period(flags["rotate_every"], own_keys=True) if if_due else None
    policy = Policy(every=every, activate_in=activate_in, grace=grace)
    policy.check(max_ttl=max_ttl)
    target = Target(flags | {"rotate_every": every or 0} if if_due else flags, policy)
    step = rotation.rotate_if_due if if_due else rotation.rotate
    new = target.store.update(
        lambda old: step(old, now=target.clock(), policy=policy, secret=rotation.new_secret())
    )
    if new:
        target.show(new, f"Added key {new[0].id} to {target.store.name}.", changed=True)
    else:
        target.show(target.store.read(), "No rotation is due.")


@keys.command()
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@key_target.flags
def revoke(ids: tuple[str, ...], **flags: Any) -> None:
    """Remove keys at once. The logins that they have open fail.

    A staged key takes over from the signing key; if no key is left to sign, a new one is made.
    `keys list` shows the ids.
    """
    target = Target(flags)
    new = target.store.update(
        lambda old: rotation.revoke(old, ids, now=target.clock(), secret=rotation.new_secret()),
        revoking=ids,
    )
    target.show(new or [], f"Revoked {', '.join(ids)} in {target.store.name}.", changed=True)

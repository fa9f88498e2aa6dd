"""`passkey-signer keys`: the group, and the commands that make, show and change keys."""

from typing import Any

import click
from click.core import ParameterSource

from passkey_signer.cli import key_options, options, output
from passkey_signer.cli.keys import moves
from passkey_signer.cli.keys.target import Target, target_flags
from passkey_signer.cli.options import option
from passkey_signer.errors import OperatorError
from passkey_signer.keys import advice, defaults, rotation
from passkey_signer.keys.keyring import Key, Keyring
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import format_duration, format_time


@click.group(
    commands=[
        moves.import_,
        moves.export,
        moves.seal,
        moves.unseal,
        moves.reseal,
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
@target_flags
def init(**flags: Any) -> None:
    """Create a list with one new key. Never overwrites."""
    target = Target(flags)
    target.create([rotation.new_key(rotation.new_secret(), target.now())])


@keys.command("list")
@target_flags
def list_(**flags: Any) -> None:
    """Show each key's id and state, and what happens next."""
    target = Target(flags)
    target.show(target.store.read())


@keys.command()
@option("--strict", is_flag=True, help="Fail on a weak or public secret too.")
@target_flags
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
@target_flags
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
        lambda old: step(old, now=target.now(), policy=policy, secret=rotation.new_secret())
    )
    if new:
        notes = _defaults_used(policy) if target.shared else []
        target.show(
            new, f"Added key {new[0].id} to {target.store.name}.", changed=True, notes=notes
        )
    else:
        target.show(target.store.read(), "No rotation is due.")


def _defaults_used(policy: Policy) -> list[str]:
    source_of = click.get_current_context().get_parameter_source
    used = [
        f"--{name.replace('_', '-')} {format_duration(getattr(policy, name))}"
        for name in ("activate_in", "grace")
        if source_of(name) is ParameterSource.DEFAULT
    ]
    if not used:
        return []
    return [
        f"this command cannot see the sidecars' flags, and used its default {' and '.join(used)}. "
        "If the fleet has other values, revoke the staged key and rotate again with those values"
    ]


@keys.command()
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@target_flags
def revoke(ids: tuple[str, ...], **flags: Any) -> None:
    """Remove keys at once. The logins that they have open fail.

    A staged key takes over from the signing key; if no key is left to sign, a new one is made.
    `keys list` shows the ids.
    """
    target = Target(flags)
    expiries = {key.id: key.expires_at for key in target.store.read()}
    new = target.revoke(ids) or []
    notes = [
        f"key {key.id} no longer expires: it was to expire at {format_time(end)}, but the key that "
        "was to follow it is revoked. Run `passkey-signer keys rotate` to replace it"
        for key in new
        if key.expires_at is None and (end := expiries.get(key.id)) is not None
    ]
    target.show(new, f"Revoked {', '.join(ids)} in {target.store.name}.", changed=True, notes=notes)

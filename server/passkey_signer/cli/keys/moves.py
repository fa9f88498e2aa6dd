"""The `keys` commands that move keys to another place or under another seal, and change none."""

import os
from pathlib import Path
from typing import Any

import click

from passkey_signer.cli.keys.target import Target, target_flags
from passkey_signer.cli.options import FILE, option
from passkey_signer.errors import OperatorError
from passkey_signer.keys import rotation
from passkey_signer.keys.formats import variables
from passkey_signer.keys.keyfile import KeyFile
from passkey_signer.keys.keyring import Key


@click.command("import")
@option("--env-file", type=FILE, metavar="FILE", help="Read this .env file, not the environment.")
@target_flags
def import_(env_file: Path | None, **flags: Any) -> None:
    """Take over the keys in the PASSKEY_CHALLENGE_SECRET* variables. Never overwrites.

    With --shared-keys, --keys-file is a source too, and the rotation clock starts now.
    """
    source = flags["keys_file"] if flags["shared_keys"] else None
    if source and env_file:
        raise click.UsageError("import either --keys-file or --env-file")
    target = Target(flags | {"keys_file": None} if source else flags)
    if source:
        keys = KeyFile(source, target.seals if KeyFile(source).is_sealed() else None).read()
    else:
        keys = _from_variables(env_file)
    target.create(rotation.restarted(keys, now=target.now()) if target.shared else keys)


@click.command()
@target_flags
def export(**flags: Any) -> None:
    """Copy the --shared-keys to a new --keys-file, under the same seal. Never overwrites."""
    if not (flags["shared_keys"] and flags["keys_file"]):
        raise click.UsageError("give --shared-keys, and the file to write as --keys-file")
    target = Target(flags | {"keys_file": None})
    keys, file = target.store.read(), KeyFile(flags["keys_file"], target.seals)
    if not file.create(keys):
        raise OperatorError(f"{file.name} exists and is left as it is; choose another --keys-file")
    target.show(keys, f"Created {file.name}, sealed.", changed=True, file=file)


@click.command()
@target_flags
def seal(**flags: Any) -> None:
    """Encrypt the key file in place, under --seal-kms or --seal-key-file."""
    target, file = _file_with_seal(flags)
    if file.is_sealed():
        raise OperatorError(f"{file.name} is already sealed; `keys reseal` changes its seal")
    KeyFile(file.path).convert(target.seals)
    target.show(file.read(), f"Sealed {file.name}.", changed=True)


@click.command()
@target_flags
def unseal(**flags: Any) -> None:
    """Decrypt the key file in place. A file that everyone could read becomes its owner's alone."""
    target, file = _file_with_seal(flags)
    if not file.is_sealed():
        KeyFile(file.path).read()  # A file that is missing or broken gets its own error.
        raise OperatorError(f"{file.name} is not sealed, so there is nothing to unseal")
    file.convert(None)
    plain, mode = KeyFile(file.path), file.path.stat().st_mode & 0o777
    target.show(plain.read(), f"Unsealed {file.name}, mode {mode:04o}.", changed=True, file=plain)


@click.command()
@target_flags
def reseal(**flags: Any) -> None:
    """Seal the keys again under the first seal. The other seals only open the keys."""
    target = _with_seal(flags)
    target.store.reseal()
    target.show(target.store.read(), f"Resealed {target.store.name}.", changed=True)


def _from_variables(env_file: Path | None) -> list[Key]:
    from passkey_signer.keys.formats import envfile

    found = variables.read(envfile.read(env_file) if env_file else os.environ, fall_back=False)
    if found is None:
        raise OperatorError(
            f"{env_file or 'the environment'} sets none of {variables.LIST}, {variables.SINGLE} "
            f"and {variables.SINGLE_FILE}"
        )
    return found.keys


def _with_seal(flags: dict[str, Any]) -> Target:
    if not (flags["seal_key_file"] or flags["seal_kms"]):
        raise click.UsageError(
            "give --seal-kms or --seal-key-file; `keys generate` prints a good key for that"
        )
    return Target(flags)


def _file_with_seal(flags: dict[str, Any]) -> tuple[Target, KeyFile]:
    target = _with_seal(flags)
    if not isinstance(target.store, KeyFile):
        raise click.UsageError("shared keys are always sealed; see `keys reseal` and `keys export`")
    return target, target.store

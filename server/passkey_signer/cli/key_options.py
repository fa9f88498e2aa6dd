"""The flags that say where the keys are, how they are sealed and when they rotate."""

import os
from pathlib import Path
from typing import Any

import click

from passkey_signer import settings
from passkey_signer.cli.options import FILE, group, option, parsed, positive_duration
from passkey_signer.keys import defaults
from passkey_signer.keys.seals.options import SealOptions
from passkey_signer.times import format_duration, parse_duration
from passkey_signer_client.settings import clean


class _Files(click.Path):
    def split_envvar_value(self, rv: str) -> list[str]:
        """Colons separate the paths. Quotes may be around each path, or around the whole list."""
        for paths in ([rv], rv.split(os.pathsep)):
            if all(os.path.exists(settings.path(path).chosen) for path in paths):
                return paths
        return [path for path in clean(rv).split(os.pathsep) if clean(path)]


def _period(text: str) -> int:
    return 0 if text.lower() == "off" else parse_duration(text)


place = group(
    option("--keys-file", type=FILE, metavar="FILE", help="The JSON key list."),
    option(
        "--shared-keys",
        is_flag=True,
        help="Keep the keys, sealed, in the Redis of --replay-store.",
    ),
    option(
        "--seal-key-file",
        type=_Files(path_type=Path, readable=False),
        multiple=True,
        metavar="FILE",
        help="Holds a key under which the keys are encrypted. If repeated, the first seals.",
    ),
    option(
        "--seal-kms",
        multiple=True,
        metavar="URI",
        help="A key service that seals, ahead of any --seal-key-file: "
        "hcvault://HOST:PORT/MOUNT/keys/NAME or aws-kms://ARN.",
    ),
    option(
        "--seal-kms-token-file",
        type=FILE,
        metavar="FILE",
        help="Holds the token for hcvault://. Read at each use.",
    ),
    option(
        "--seal-kms-ca-file",
        type=FILE,
        metavar="FILE",
        help="Certificates to trust for the key service.",
    ),
)

rotate_every = parsed(
    "--rotate-every",
    _period,
    show_default=f"{format_duration(defaults.PERIOD)}; a sidecar leaves a --keys-file alone",
    help="The age at which the signing key is due to rotate, or 'off'.",
)

rotation = group(
    parsed(
        "--activate-in",
        parse_duration,
        default=format_duration(defaults.ACTIVATE_IN),
        help="How long a new key only verifies, so that it reaches every host before it signs.",
    ),
    parsed(
        "--grace",
        parse_duration,
        default=format_duration(defaults.GRACE),
        help="How long the old key verifies after the switch. A rotation needs at least --max-ttl.",
    ),
    parsed(
        "--max-ttl",
        positive_duration,
        default=format_duration(defaults.MAX_TTL),
        help="The longest life of a token.",
    ),
)


def take_seal(flags: dict[str, Any]) -> SealOptions:
    """Takes the seal's flags out of `flags`. A flag that would do nothing is refused."""
    seal = SealOptions(
        key_files=flags.pop("seal_key_file"),
        kms=flags.pop("seal_kms"),
        kms_token_file=flags.pop("seal_kms_token_file"),
        kms_ca_file=flags.pop("seal_kms_ca_file"),
    )
    if seal.kms_ca_file and not seal.kms:
        raise click.UsageError("--seal-kms-ca-file needs --seal-kms")
    if seal.kms_token_file and not any(uri.startswith("hcvault:") for uri in seal.kms):
        raise click.UsageError("--seal-kms-token-file needs an hcvault:// --seal-kms")
    return seal


def refuse_two_places(flags: dict[str, Any]) -> None:
    if flags["shared_keys"] and flags["keys_file"]:
        raise click.UsageError(
            "--shared-keys and --keys-file exclude each other; "
            "`keys import` and `keys export` move keys between them"
        )

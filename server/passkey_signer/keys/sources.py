"""Which keys a starting sidecar uses: the first source that is set."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys.advice import DEV_SECRET
from passkey_signer.keys.formats import variables
from passkey_signer.keys.keyfile import GENERATED_NAME, KeyFile
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.rotation import new_key, new_secret
from passkey_signer.keys.seals.envelope import Seals, ServiceDownError
from passkey_signer.keys.seals.options import SealOptions
from passkey_signer.keys.store import KeyStore

GENERATED = "generated"
SHARED = "shared"


@dataclass(frozen=True, kw_only=True)
class KeyOptions:
    state_dir: Path
    keys_file: Path | None = None
    shared_keys: bool = False
    seal: SealOptions = field(default_factory=SealOptions)
    dev: bool = False
    strict: bool = False


@dataclass(frozen=True)
class Source:
    name: str
    keys: list[Key]
    """Empty until the keys have been read."""
    store: KeyStore | None = None
    error: str | None = None
    ignored: Sequence[str] = ()
    """The key variables that are set, and that a flag overrides."""
    secret_files: Sequence[tuple[str, Path]] = ()
    seals: Seals | None = None
    """The seals of `store`, so that their key services can be probed."""


def choose(options: KeyOptions, environ: Mapping[str, str], now: int) -> Source:
    """Chooses among all sources except shared keys, which need a Redis."""
    seals = options.seal.load()
    secret_files = options.seal.secret_files()
    names = variables.names_set(environ)
    if options.keys_file is not None:
        name, file = "keys-file", KeyFile(options.keys_file, seals)
    elif seals is not None and (names or options.dev):
        way_out = "move them with `passkey-signer keys import`" if names else "drop --dev"
        raise OperatorError(
            f"--seal-key-file and --seal-kms need a key file or --shared-keys, but the keys come "
            f"from {[*names, '--dev'][0]}; {way_out}"
        )
    elif found := variables.read(environ, fall_back=not options.strict):
        if found.source == variables.SINGLE_FILE:
            secret_files = [("the secret file", variables.secret_file(environ))]
        return Source(found.source, found.keys, error=found.error, secret_files=secret_files)
    elif options.dev:
        return Source("dev", [Key(secret=DEV_SECRET)])
    else:
        files.make_state_directory(options.state_dir)
        name, file = GENERATED, KeyFile(options.state_dir / GENERATED_NAME, seals)
    keys = []
    with suppress(ServiceDownError):  # The sidecar starts, says why it is not ready, and waits.
        keys = first_read(name, file, now)
    return Source(name, keys, file, ignored=names, secret_files=secret_files, seals=seals)


def first_read(name: str, store: KeyStore, now: int) -> list[Key]:
    if name == GENERATED and not os.path.lexists(store.name):
        store.create([new_key(new_secret(), now)])  # Keeps a file that another sidecar made.
    return store.read()

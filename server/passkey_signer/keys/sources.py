"""Which keys a starting sidecar uses: the first source that is set."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys import variables
from passkey_signer.keys.advice import DEV_SECRET
from passkey_signer.keys.keyfile import GENERATED_NAME, KeyFile, read_seal_key
from passkey_signer.keys.keyring import Key
from passkey_signer.keys.rotation import new_key, new_secret

GENERATED = "generated"


@dataclass(frozen=True, kw_only=True)
class KeyOptions:
    state_dir: Path
    keys_file: Path | None = None
    seal_key_file: Path | None = None
    dev: bool = False
    strict: bool = False


@dataclass(frozen=True)
class Source:
    name: str
    keys: list[Key]
    file: KeyFile | None = None
    error: str | None = None
    notes: list[str] = field(default_factory=list)


def choose(options: KeyOptions, environ: Mapping[str, str], now: int) -> Source:
    seal_key = read_seal_key(options.seal_key_file)
    names = variables.names_set(environ)
    if options.keys_file is not None:
        file = KeyFile(options.keys_file, seal_key)
        notes = [f"{name} is ignored: --keys-file comes first" for name in names]
        return Source("keys-file", file.read(), file, notes=notes)
    if seal_key is not None and (names or options.dev):
        raise OperatorError(
            f"--seal-key-file needs a key file, but the keys come from {[*names, '--dev'][0]}; "
            "move them to one with `passkey-signer keys import`"
        )
    if found := variables.read(environ, fall_back=not options.strict):
        return Source(found.source, found.keys, error=found.error)
    if options.dev:
        return Source("dev", [Key(secret=DEV_SECRET)])
    files.make_state_directory(options.state_dir)
    file = KeyFile(options.state_dir / GENERATED_NAME, seal_key)
    if not os.path.lexists(file.path):
        file.create([new_key(new_secret(), now)])  # If another sidecar wins, good.
    return Source(GENERATED, file.read(), file)

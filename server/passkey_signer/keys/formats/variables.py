"""Keys from the in-process scheme's environment variables."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from passkey_signer import files, settings
from passkey_signer.errors import OperatorError
from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key
from passkey_signer.text import is_unicode

LIST = "PASSKEY_CHALLENGE_SECRETS"
SINGLE = "PASSKEY_CHALLENGE_SECRET"
SINGLE_FILE = "PASSKEY_CHALLENGE_SECRET_FILE"


@dataclass(frozen=True)
class VariableKeys:
    source: str
    keys: list[Key]
    error: str | None = None
    """Why the single secret is used instead of the list."""


def names_set(environ: Mapping[str, str]) -> list[str]:
    """The key variables that have a value, by precedence."""
    return [name for name in (LIST, SINGLE, SINGLE_FILE) if environ.get(name)]


def read(environ: Mapping[str, str], *, fall_back: bool) -> VariableKeys | None:
    """None if no variable is set. A broken list never leads to a generated or public secret."""
    names = names_set(environ)
    if not names:
        return None
    if names[0] != LIST:
        return VariableKeys(names[0], [_single(names[0], environ)])
    try:
        return VariableKeys(LIST, keylist.parse(environ[LIST]))
    except OperatorError as error:
        problem = f"{LIST} is invalid: {error}"
    if not fall_back or len(names) == 1:
        raise OperatorError(problem)
    return VariableKeys(names[1], [_single(names[1], environ)], f"{problem}. Using {names[1]}")


def secret_file(environ: Mapping[str, str]) -> Path:
    # A value such as "" in quotes must not count as unset, which could lead to a generated key.
    if not (path := settings.path(environ[SINGLE_FILE]).chosen):
        raise OperatorError(f"{SINGLE_FILE} holds only quotes or whitespace; give it a path")
    return Path(path)


def warnings(environ: Mapping[str, str]) -> list[str]:
    readings = settings.path(environ.get(SINGLE_FILE, ""))
    # A warning shows the path. A value that names no file may be a secret, set here by mistake.
    return settings.path_warnings(SINGLE_FILE, readings) if os.path.exists(readings.chosen) else []


def _single(name: str, environ: Mapping[str, str]) -> Key:
    secret = environ[name]
    if name == SINGLE_FILE:
        path = secret_file(environ)
        try:
            secret = files.read_secret(path, what="the file")
        except OperatorError as error:
            # People put the secret itself in this variable by mistake, so the path is not shown.
            cause = str(error).replace(f" {path}", " that it names", 1)
            raise OperatorError(f"{name}: {cause}") from None
    if not is_unicode(secret):
        raise OperatorError(f"{name} is not UTF-8")
    return Key(secret=secret)

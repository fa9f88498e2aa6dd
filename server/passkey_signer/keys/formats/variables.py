"""Keys from the in-process scheme's environment variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from passkey_signer import files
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
        return VariableKeys(LIST, keylist.parse(environ[LIST].lstrip("\ufeff")))
    except OperatorError as error:
        problem = f"{LIST} is invalid: {error}"
    if not fall_back or len(names) == 1:
        raise OperatorError(problem)
    return VariableKeys(names[1], [_single(names[1], environ)], f"{problem}. Using {names[1]}")


def _single(name: str, environ: Mapping[str, str]) -> Key:
    secret = environ[name]
    if name == SINGLE_FILE:
        try:
            secret = files.read_secret(Path(secret), what="the file")
        except OperatorError as error:
            # People put the secret itself in this variable by mistake, so the path is not shown.
            cause = str(error).replace(f" {Path(secret)}", " that it names", 1)
            raise OperatorError(f"{name}: {cause}") from None
    if not is_unicode(secret):
        raise OperatorError(f"{name} is not UTF-8")
    return Key(secret=secret)

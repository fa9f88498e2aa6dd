"""The key variables of a .env file."""

import io
import re
from pathlib import Path

from dotenv.parser import parse_stream

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys import keylist, variables
from passkey_signer.text import decode_text

_NAMES = (variables.LIST, variables.SINGLE, variables.SINGLE_FILE)
_ASSIGNMENT = re.compile(rf"\s*(?:export\s+)?({'|'.join(_NAMES)})\b")


def read(path: Path) -> dict[str, str]:
    content = files.read(path, what="the .env file", limit=4 * keylist.MAX_BYTES)
    try:
        return _parse(decode_text(content))
    except OperatorError as error:
        raise OperatorError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, str]:
    # dotenv_values would skip a broken line in silence, and expand a "${...}" inside a secret.
    found = {}
    for binding in parse_stream(io.StringIO(text, newline=None)):
        source = binding.original.string
        if not (named := _ASSIGNMENT.match(source)):
            continue
        if binding.error or binding.value is None:
            line = binding.original.line + source.count("\n", 0, named.start(1))
            raise OperatorError(
                f"line {line}: cannot read {named[1]}; write {named[1]}='...' in single quotes"
            )
        found[named[1]] = binding.value
    return found

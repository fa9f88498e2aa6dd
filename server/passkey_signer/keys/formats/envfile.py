"""The key variables of a .env file, if every common parser reads them the same way.

The format has no standard, and we cannot know which parser the app uses. So this reads only
spellings on which python-dotenv, Node's dotenv, Next.js and Compose agree. A parser that cannot
load the file at all is ignored, since the app cannot be using it. Messages quote no value.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from pathlib import Path

from passkey_signer import files
from passkey_signer.errors import OperatorError
from passkey_signer.keys.formats import keylist, variables
from passkey_signer.text import decode_text

_ADVICE = (
    "Parsers of .env files differ on that, and a wrong guess would reject the app's tokens. "
    "Import from the app's real environment: run `keys import` without --env-file, "
    "under whatever loads this file for the app"
)

_NAMES = "|".join((variables.LIST, variables.SINGLE, variables.SINGLE_FILE))
_KEY_NAME = re.compile(rf"(?<![\w{{$])(?:{_NAMES})(?![\w.-])", re.ASCII)

# Where a statement ends. Other variables matter too, since their values can contain a key's line.
_SPACE = r"[\s\ufeff]"
_START = r"[ \t]*+(?:export[ \t]++)?"
_END = r"\r*+(?:\n|\Z)"
_ASSIGNMENT = rf"{_START}[A-Za-z0-9_.-]++[ \t]*+=[ \t]*+"
# A group before *+ is atomic, (?>...), because Python before 3.11.5 mismatches an ordinary group.
_QUOTED = r"""(?P<quote>['"`])(?>\\{0}|(?!(?P=quote)|\\){0})*+(?<!\\)(?P=quote)"""
_ANY, _IN_LINE = r"[\s\S]", r"[^\n]"
_STATEMENTS = [
    re.compile(rf"(?:{form}){_END}")
    for form in (
        # A comment, or an unquoted value.
        r"[ \t]*+#.*",
        rf"""{_ASSIGNMENT}(?!['"`]|{_SPACE}).+""",
        # A quoted value, of any number of lines. Only Node takes backticks for quotes.
        rf"""{_ASSIGNMENT}(?!`[^`]*['"]){_QUOTED.format(_ANY)}[ \t]*+(?:#.*)?""",
        # A quoted value that closes on its line, with no second assignment for Compose to find.
        rf"""[^'"`=:\n]++(?:=|: )[ \t]*+{_QUOTED.format(_IN_LINE)}(?![^'"#\n]*[=:]).*""",
        # A quote that never closes.
        rf"""{_ASSIGNMENT}(?P<quote>['"`])(?!{_ANY}*?(?P=quote)).*""",
        # Any line that opens no quote. After a final colon, Node takes the next line as the value.
        rf"""(?!(?:.*(?:[=:]|export))?(?>(?!\n){_SPACE})*+['"`])(?!.*:{_END}).*""",
    )
]
_UNUSUAL_LINE_BREAK = re.compile(r"(?<!\r)\r++(?!\n|\Z)|[\u2028\u2029]")

# How a key variable may be written. Compose needs a space, not a tab, before a bare value's "#".
_KEY = re.compile(rf"{_START}(?P<name>{_NAMES})[ \t]*+=[ \t]*+")
_QUOTED_VALUE = re.compile(rf"(?P<value>{_QUOTED.format(_ANY)})[ \t]*+(?:#.*)?{_END}")
_EMPTY_THEN_QUOTE = re.compile(rf"""{_SPACE}++['"`]""")
_AMBIGUITIES = {
    r"\$[\w{$]|\\\$": "a $ that may be expanded",
    r"[\ud800-\udfff]": "bytes that are not UTF-8",
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]": "a control character",
}
_AMBIGUITIES_BY_QUOTE = {
    "": {
        "#": "a # that may start a comment",
        rf"\A{_SPACE}|{_SPACE}\Z": "an unusual space at one end",
    },
    "'": {r"\\[\\']": "a backslash that may be an escape"},
    '"': {r"""\\[\\'"0abcftv]""": "a backslash that may be an escape"},
    "`": {r"\A": "backticks for quotes"},
}


def read(path: Path) -> dict[str, str]:
    content = files.read(path, what="the .env file", limit=4 * keylist.MAX_BYTES)
    try:
        return _parse(_decode(content))
    except OperatorError as error:
        raise OperatorError(f"{path}: {error}") from None


def _decode(content: bytes) -> str:
    text = decode_text(content, keep_stray_bytes=True)  # Only a key variable's value must be UTF-8.
    is_utf8 = content.endswith(text.encode(errors="surrogateescape"))
    # A shell appends UTF-8 even to a UTF-16 file, and Node then reads only the appended part.
    # The names of all three key variables start with SINGLE.
    if variables.SINGLE.encode() in content and not is_utf8:
        line = text.count("\n") + 1
        raise OperatorError(f"line {line}: the file changes from UTF-16 to UTF-8. {_ADVICE}")
    # Every parser drops one byte-order mark, but they differ on a second.
    return f"\ufeff{text}" if content.startswith(2 * BOM_UTF8) else text


def _parse(text: str) -> dict[str, str]:
    last = {}  # Every parser lets the last of several assignments win.
    for statement in _statements(text):
        start, end = statement.span()
        if key := _KEY.match(text, start, end):
            last[key["name"]] = key, end
        elif not re.match(_ASSIGNMENT, statement[0]) and (
            named := _KEY_NAME.search(statement[0].partition("#")[0])
        ):
            raise _refusal(text, start, f"{named[0]} is not written as a plain NAME=value")
        if (second_line := text.find("\n", start, end)) >= 0 and (
            named := _KEY_NAME.search(text, second_line, end)
        ):
            cause = f"{named[0]} is inside the value that starts on line {_line(text, start)}"
            raise _refusal(text, named.start(), cause)
    return {name: _value(text, key, end) for name, (key, end) in last.items()}


def _statements(text: str) -> Iterator[re.Match[str]]:
    """Stops at the first statement whose end is unclear, and raises if a key variable follows."""
    start = 0
    while start < len(text):
        statement = next(filter(None, (form.match(text, start) for form in _STATEMENTS)), None)
        if statement is None or _UNUSUAL_LINE_BREAK.search(statement[0]):
            break
        yield statement
        start = statement.end()
    if named := _KEY_NAME.search(text, start):
        if statement:
            cause = "a line break other than LF or CRLF"
        else:
            cause = "a quote or colon with no clear end to its value"
        if line := text.count("\n", start, named.start()):
            cause += f", which may take in {named[0]} on line {_line(text, start) + line}"
            raise _refusal(text, start, f"it has {cause}")
        raise _refusal(text, start, f"{named[0]} has {cause}")


def _value(text: str, key: re.Match[str], end: int) -> str:
    def refuse(cause: str) -> OperatorError:
        return _refusal(text, key.start(), f"{key['name']} has {cause}")

    written = text[key.end() : end]
    if quoted := _QUOTED_VALUE.fullmatch(written):
        quote, value = quoted["quote"], quoted["value"][1:-1]
    elif written.startswith(("'", '"', "`")):
        raise refuse("a quote that does not close at the end of its value")
    else:
        quote, value = "", written.partition(" #")[0].rstrip(" \t\r\n")
        if not value and _EMPTY_THEN_QUOTE.match(text, key.end()):
            raise refuse("no value, and a quote on a later line that may be taken for it")
    for pattern, cause in (_AMBIGUITIES_BY_QUOTE[quote] | _AMBIGUITIES).items():
        if re.search(pattern, value):
            raise refuse(cause)
    # Compose alone keeps the CR. In a key list it is white space, and changes no secret.
    if "\r" in value and key["name"] != variables.LIST:
        raise refuse("a CRLF inside its value")
    value = value.replace("\r\n", "\n")
    return value.replace(r"\n", "\n").replace(r"\r", "\r") if quote == '"' else value


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _refusal(text: str, offset: int, cause: str) -> OperatorError:
    return OperatorError(f"line {_line(text, offset)}: {cause}. {_ADVICE}")

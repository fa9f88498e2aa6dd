"""How a setting is read. The sidecar uses this module, and the other clients follow its rule.

Docker's --env-file keeps quotes, Helm adds a final newline, Windows editors add a CR and a
byte-order mark, and only a shell expands a ~.
"""

import os
from typing import NamedTuple

_BLANKS = " \t\r\n\u00a0\ufeff"
_QUOTES = "\"'`"


def clean(text: str) -> str:
    """The text without the whitespace, byte-order marks and pairs of quotes around it."""
    text = text.strip(_BLANKS)
    while len(text) > 1 and text[0] == text[-1] and text[0] in _QUOTES:
        text = text[1:-1].strip(_BLANKS)
    return text


def clean_path(text: str) -> str:
    """Like `clean`, and a ~ as the first folder is the home folder."""
    path = clean(text)
    if path == "~" or path.startswith("~/"):
        return clean(os.path.expanduser("~")) + path[1:]
    return path


class Readings(NamedTuple):
    """A path from the settings exactly as they are written, and from their clean forms."""

    literal: str
    cleaned: str

    @property
    def chosen(self) -> str:
        """The clean path, unless another file is at the literal path: that file may be in use."""
        if self.literal == self.cleaned or not os.path.exists(self.literal):
            return self.cleaned
        try:
            return self.cleaned if os.path.samefile(self.literal, self.cleaned) else self.literal
        except OSError:
            return self.literal

"""The one rule for every flag and variable, and the warnings that go with it.

- A value is read in its clean form, which `passkey_signer_client.settings` defines.
- A path is too, unless a file exists under the literal name. That file is used, with a warning.
- A value that others must match, such as a secret or a prefix, keeps every byte, with a warning.
"""

import re
from collections.abc import Iterable

from passkey_signer_client.settings import Readings, clean, clean_path

_COMMENT = r"\s#"  # Docker and systemd keep a comment that follows a value.
_UNEXPANDED = re.compile(rf"""\A["'`~$%]|{_COMMENT}""")


def path(text: str) -> Readings:
    return Readings(text, clean_path(text))


def path_warnings(name: str, readings: Readings) -> list[str]:
    if readings.chosen != readings.cleaned:
        return [
            f"{name} has quotes, whitespace or a ~, and is taken literally because "
            f"{readings.literal!r} exists. Stop the sidecar, move that to "
            f"{readings.cleaned or 'the default path'!r}, and correct the setting"
        ]
    if _UNEXPANDED.search(readings.cleaned):
        return [
            f"{name} is taken literally as {readings.cleaned!r}: no variable, ~user, lone quote "
            "or comment in it is interpreted. Give an absolute path"
        ]
    return []


def is_wrapped(text: str) -> bool:
    return text != clean(text.strip())


def exact_warnings(name: str, text: str) -> list[str]:
    """For a value that keeps every byte. The value is not repeated, since it may be a secret."""
    if not (is_wrapped(text) or re.search(_COMMENT, text)):
        return []
    return [
        f"{name} has quotes, whitespace, a byte-order mark or a comment around it, which count as "
        "part of it; check that every host has it the same way"
    ]


def name_warnings(names: Iterable[str]) -> list[str]:
    """A byte-order mark at the start of an environment file lands in the first variable's name."""
    return [
        f"the variable {name!a} is ignored, because its name is not exactly {meant}"
        for name in names
        if (meant := clean(clean(name).removeprefix("export "))) != name
        and meant.startswith(("PASSKEY_SIGNER_", "PASSKEY_CHALLENGE_"))
    ]

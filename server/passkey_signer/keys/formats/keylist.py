"""The JSON key list: reading it as people save it, and writing it back.

Messages give a position and a cause, and quote nothing: any part of the text could be a secret.
"""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches

from passkey_signer.errors import OperatorError
from passkey_signer.keys.formats.keytimes import read_rotated_at, read_time
from passkey_signer.keys.keyring import Key
from passkey_signer.text import is_unicode
from passkey_signer.times import SECOND, format_time
from passkey_signer_client.settings import clean

MAX_KEYS = 64
MAX_BYTES = 1024 * 1024

_EXAMPLE = '[{"secret": "..."}]'
_FIELDS = {name.lower(): name for name in ("secret", "rotatedAt", "activatesAt", "expiresAt")}
# A mistyped time, if ignored as an unknown field, would keep a key alive or let it sign early.
_LIKELY_TYPOS = {
    **dict.fromkeys(
        ("expiresat", "expires", "expiry", "expiration", "expirytime", "expiretime"), "expiresAt"
    ),
    **dict.fromkeys(("activatesat", "activates", "activation", "activatetime"), "activatesAt"),
}


class _Object(dict[str, object]):
    """A JSON object that remembers its repeated names, which `dict` would silently drop."""

    def __init__(self, pairs: list[tuple[str, object]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def parse(text: str) -> list[Key]:
    _check_size(len(text.encode(errors="replace")))
    entries = _load_json(text)
    if not isinstance(entries, list):
        raise OperatorError(f"it is not a JSON list; write {_EXAMPLE}")
    if not entries:
        raise OperatorError(f"the list has no keys; write {_EXAMPLE}")
    _check_count(len(entries))
    keys = []
    for number, entry in enumerate(entries, 1):
        try:
            keys.append(_read_entry(entry))
        except ValueError as error:
            raise OperatorError(f"entry {number}: {error}") from None
    return keys


def dump(keys: Sequence[Key]) -> bytes:
    """Write what `parse` reads back, or refuse."""
    _check_count(len(keys))
    text = json.dumps([_write_entry(key) for key in keys], indent=2, ensure_ascii=False) + "\n"
    data = text.encode(errors="backslashreplace")  # A lone surrogate stays a JSON escape.
    _check_size(len(data))
    return data


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise OperatorError("a key list is at most 1 MiB")


def _check_count(count: int) -> None:
    if count > MAX_KEYS:
        raise OperatorError(f"{count} keys are over the limit of {MAX_KEYS}; remove old ones")


def _load_json(text: str) -> object:
    try:
        return json.loads(_unquoted(text), object_pairs_hook=_Object)
    except json.JSONDecodeError as error:
        if not clean(text.strip()):
            raise OperatorError(f"it is empty; write {_EXAMPLE}") from None
        place = f"line {error.lineno}, column {error.colno}"
        raise OperatorError(f"broken JSON at {place}: {_json_cause(error)}") from None
    except (ValueError, RecursionError):
        raise OperatorError("broken JSON: nested too deeply, or a number is too long") from None


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos], error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if before.rstrip().endswith(",") and after.startswith(("]", "}")):
        return "a trailing comma comes before this place"
    return error.msg.removesuffix(" at").removesuffix(" starting")


def _unquoted(text: str) -> str:
    """The list in its clean form, as for any setting. Positions in errors stay correct."""
    if not (inner := clean(text.strip())):
        return ""
    before, _, after = text.partition(inner)
    if '"' in before:
        with suppress(ValueError):
            return str(json.loads(f'"{inner}"', strict=False))  # If the quotes inside are escaped.
    return re.sub(".", " ", before) + inner + re.sub(".", " ", after)


def _normalized(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def _read_entry(entry: object) -> Key:
    if not isinstance(entry, _Object):
        raise ValueError('it is not an object; write {"secret": "..."}')
    fields = _known_fields(entry)
    secret = fields.get("secret")
    if secret is None or secret == "":
        raise ValueError('it has no secret; write {"secret": "..."}')
    if not isinstance(secret, str):
        raise ValueError("its secret is not text; put it in double quotes")
    if not is_unicode(secret):
        raise ValueError("its secret is not valid Unicode")
    activates_at, expires_at = _time(fields, "activatesAt"), _time(fields, "expiresAt")
    if expires_at == 0:
        raise ValueError("expiresAt 0 could mean never or long ago; leave it out for never")
    if activates_at is not None and expires_at is not None and expires_at < activates_at:
        raise ValueError("expiresAt is before activatesAt")
    return Key(
        secret=secret,
        rotated_at=read_rotated_at(fields.get("rotatedAt")),
        activates_at=activates_at,
        expires_at=expires_at,
        written=dict(entry),
    )


def _known_fields(entry: _Object) -> dict[str, object]:
    fields: dict[str, object] = {}
    for number, (written_name, value) in enumerate(entry.pairs, 1):
        normalized = _normalized(written_name)
        if name := _FIELDS.get(normalized):
            if name in fields and name != "rotatedAt":
                raise ValueError(f"it has {name} twice; keep one")
            fields[name] = value
        elif alike := get_close_matches(normalized, _LIKELY_TYPOS, n=1, cutoff=0.82):
            meant = _LIKELY_TYPOS[alike[0]]
            raise ValueError(f"field {number} looks like a mistyped {meant}; correct or rename it")
    return fields


def _time(fields: dict[str, object], name: str) -> int | None:
    if fields.get(name) is None:
        return None
    try:
        return read_time(fields[name])
    except ValueError as error:
        raise ValueError(
            f"{name} {error}; write Unix seconds or RFC 3339, such as 2030-01-31T12:00:00Z"
        ) from None


def _write_entry(key: Key) -> dict[str, object]:
    """The entry as it was written, except for the times that changed."""
    if key.written is None:
        entry: dict[str, object] = {"secret": key.secret}
        if key.rotated_at is not None:
            entry["rotatedAt"] = key.rotated_at // SECOND
    else:
        # Known names get their usual spelling, the only one the in-process scheme reads.
        entry = {_FIELDS.get(_normalized(name), name): value for name, value in key.written.items()}
    for name, instant in (("activatesAt", key.activates_at), ("expiresAt", key.expires_at)):
        if instant == _time(entry, name):
            continue
        if instant is None:
            del entry[name]
        else:
            entry[name] = format_time(instant)
    return entry

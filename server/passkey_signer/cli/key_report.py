"""What the `keys` commands print: ids, states and what happens next, never a secret."""

import math
from collections.abc import Sequence
from pathlib import Path

import click

from passkey_signer.cli import output
from passkey_signer.keys import advice
from passkey_signer.keys.keyring import Key, Keyring, KeyState
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import MINUTE, SECOND, format_duration, format_time

_BECOMES = {
    KeyState.CURRENT: "starts to sign",
    KeyState.PREVIOUS: "only verifies",
    KeyState.EXPIRED: "expires",
}


def report(
    path: Path,
    keys: Sequence[Key],
    *,
    now: int,
    policy: Policy,
    as_json: bool,
    message: str | None = None,
    changed: bool = False,
) -> None:
    keyring = Keyring(keys)
    rows = [
        {
            "id": key.id,
            "state": state,
            "rotate_time": _time(key.rotated_at),
            "activate_time": _time(key.activates_at),
            "expire_time": _time(key.expires_at),
        }
        for key, state in keyring.at(now).states
    ]
    coming = _coming(keyring, now)
    warnings = advice.warnings(keyring, now, policy)
    if as_json:
        output.print_json(
            {
                "file": str(path),
                "changed": changed,
                "keys": rows,
                "keys_digest": keyring.at(now).digest,
                "next": [
                    {"time": format_time(at), "key_id": key.id, "state": state}
                    for at, key, state in coming
                ],
                "warnings": warnings,
            }
        )
        return
    click.echo(f"{message}\n" if message else f"{path}\n")
    output.print_keys(rows)
    click.echo("\nNext:" if coming else "\nNext: no key activates or expires.")
    for at, key, state in coming:
        unit = MINUTE if at - now >= MINUTE else SECOND
        wait = format_duration(round((at - now) / unit) * unit)
        click.echo(f"  {format_time(at)} (in {wait}): {key.id} {_BECOMES[state]}")
    output.print_warnings(warnings, err=True)


def _coming(keyring: Keyring, now: int) -> list[tuple[int, Key, KeyState]]:
    changes = []
    before = keyring.at(now)
    while math.isfinite(before.until):
        at = int(before.until)
        after = keyring.at(at)
        for (key, old), (_, new) in zip(before.states, after.states, strict=True):
            if new is not old:
                changes.append((at, key, new))
        before = after
    return changes


def _time(instant: int | None) -> str | None:
    return None if instant is None else format_time(instant)

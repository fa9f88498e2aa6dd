"""What the `keys` commands print: ids, states and what happens next, never a secret."""

import math
from collections.abc import Sequence

import click

from passkey_signer.cli import output
from passkey_signer.keys import advice, rotation
from passkey_signer.keys.keyring import Key, Keyring, KeyState
from passkey_signer.keys.rotation import Policy
from passkey_signer.times import MINUTE, SECOND, format_duration, format_time

_BECOMES = {
    KeyState.CURRENT: "starts to sign",
    KeyState.PREVIOUS: "only verifies",
    KeyState.EXPIRED: "expires",
}


def report(
    place: str,
    keys: Sequence[Key],
    *,
    now: int,
    policy: Policy,
    notes: Sequence[str],
    as_json: bool,
    message: str | None,
    changed: bool,
) -> None:
    keyring = Keyring(keys)
    rows = [
        output.key_row(key.id, state, key.rotated_at, key.activates_at, key.expires_at)
        for key, state in keyring.at(now).states
    ]
    coming = _coming(keyring, now)
    warnings = [*notes, *advice.warnings(keyring, now, policy)]
    if as_json:
        output.print_json(
            {
                "file": place,
                "changed": changed,
                "keys": rows,
                "keys_digest": keyring.at(now).digest,
                "next": [
                    {"time": format_time(at), "key_id": key.id, "state": state}
                    for at, key, state in coming
                ],
                "next_rotation_time": output.time(rotation.next_at(keyring, now, policy)),
                "warnings": warnings,
            }
        )
        return
    click.echo(f"{message or place}\n")
    output.print_keys(rows)
    events = [(at, f"{key.id} {_BECOMES[state]}") for at, key, state in coming]
    if (due := rotation.due_at(keyring, now, policy)) is not None:
        period = format_duration(policy.every or 0)
        events.append((due, f"a new key is due (--rotate-every {period})"))
    _print_events(events, now)
    output.print_warnings(warnings, err=True)


def _print_events(events: list[tuple[int, str]], now: int) -> None:
    if not events:
        click.echo(
            "\nNext: no key activates or expires. "
            "If a sidecar has --rotate-every, `status` shows its next rotation."
        )
        return
    click.echo("\nNext:")
    for at, event in sorted(events, key=lambda event: event[0]):
        unit = MINUTE if at - now >= MINUTE else SECOND
        wait = format_duration(round((at - now) / unit) * unit)
        click.echo(f"  {format_time(at)} (in {wait}): {event}")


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

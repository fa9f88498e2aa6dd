"""Printing for people and for programs."""

import json
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

import click

from passkey_signer.times import format_time, from_datetime

_KEY_COLUMNS = {
    "id": "KEY",
    "state": "STATE",
    "rotate_time": "ROTATED",
    "activate_time": "ACTIVATES",
    "expire_time": "EXPIRES",
}


def print_json(data: object) -> None:
    click.echo(json.dumps(data, indent=2))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    cells = [["-" if value is None else str(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def print_fields(data: Mapping[str, object], *, as_json: bool) -> None:
    if as_json:
        print_json(data)
    else:
        print_table(list(data.items()))


def time(moment: int | datetime | None) -> str | None:
    if moment is None:
        return None
    return format_time(from_datetime(moment) if isinstance(moment, datetime) else moment)


def key_row(key_id: str, state: str, *times: int | datetime | None) -> dict[str, object]:
    """`times` are when the key was made, activates and expires."""
    return dict(zip(_KEY_COLUMNS, (key_id, state, *map(time, times)), strict=True))


def print_keys(rows: Iterable[Mapping[str, object]]) -> None:
    print_table([list(_KEY_COLUMNS.values()), *(list(row.values()) for row in rows)])


def print_warnings(warnings: Iterable[str], *, err: bool = False) -> None:
    for warning in warnings:
        click.echo(f"{click.style('warning:', fg='yellow')} {warning}", err=err)


def print_hints(socket: Path) -> None:
    programs = shlex.quote(str(Path(sys.executable).parent))
    click.echo(f"""
Paste these into another terminal:

  export PATH={programs}:"$PATH"
  export PASSKEY_SIGNER_SOCKET={shlex.quote(str(socket))}
  passkey-signer status
  passkey-signer issue --user-id alice --json | passkey-signer verify --user-id alice

Ctrl-C stops the sidecar.
""")

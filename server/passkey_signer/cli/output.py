"""Printing for people and for programs."""

import json
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import click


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


def print_keys(keys: Iterable[Mapping[str, object]]) -> None:
    columns = ("id", "state", "rotate_time", "activate_time", "expire_time")
    rows = [[key[column] for column in columns] for key in keys]
    print_table([["KEY", "STATE", "ROTATED", "ACTIVATES", "EXPIRES"], *rows])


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

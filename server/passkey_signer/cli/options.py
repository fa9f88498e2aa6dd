"""Flags that several commands share, and the types of their values."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from passkey_signer.times import parse_duration
from passkey_signer_client import address

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, readable=False)


class _Option(click.Option):
    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        # click 8.2.0 takes any value of a switch's variable as "on", even "false".
        return os.environ.get(str(self.envvar)) or None


def option(flag: str, *names: str, **settings: Any) -> Callable[[Command], Command]:
    """A flag that also reads PASSKEY_SIGNER_<FLAG>."""
    variable = "PASSKEY_SIGNER_" + flag.removeprefix("--").replace("-", "_").upper()
    settings.setdefault("show_default", "default" in settings)
    return click.option(flag, *names, cls=_Option, envvar=variable, **settings)


def group(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def positive_duration(text: str) -> int:
    if (value := parse_duration(text)) == 0:
        raise ValueError("give more than zero")
    return value


def parsed(
    flag: str, parse: Callable[[str], object], **settings: Any
) -> Callable[[Command], Command]:
    """A flag whose text `parse` reads. An error gives the cause, and never repeats the text."""

    def convert(context: click.Context, parameter: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    settings.setdefault("metavar", "DURATION")
    return option(flag, callback=convert, **settings)


as_json = option("--json", "as_json", is_flag=True, help="Print JSON.")

state_dir = option(
    "--state-dir",
    type=FILE,
    metavar="DIR",
    default=address.default_state_dir,
    show_default="$XDG_STATE_HOME/passkey-signer",
    help="Holds the generated keys and the replay database.",
)

socket = group(
    option(
        "--socket",
        metavar="PATH",
        show_default="$XDG_RUNTIME_DIR/passkey-signer/signer.sock, else in --state-dir",
        help="The sidecar's Unix socket.",
    ),
    state_dir,
)

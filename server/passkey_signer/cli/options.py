"""Flags that several commands share, and the types of their values."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from passkey_signer import settings
from passkey_signer.cli import output
from passkey_signer.times import parse_duration
from passkey_signer_client import address
from passkey_signer_client.settings import Readings, clean

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, readable=False)

_WARNINGS = "passkey_signer.warnings"
_STATE_DIR = "passkey_signer.state_dir"


def warn(context: click.Context, warnings: Iterable[str]) -> None:
    """`serve` keeps the warnings for its log and its status. Other commands print them at once."""
    if context.find_root().invoked_subcommand == "serve":
        kept_warnings(context).extend(warnings)
    else:
        output.print_warnings(warnings, err=True)


def kept_warnings(context: click.Context) -> list[str]:
    kept: list[str] = context.meta.setdefault(_WARNINGS, [])
    return kept


class _Option(click.Option):
    """Reads its flag or its variable in the clean form. `settings` states the rule."""

    def read(self, text: str) -> str:
        return clean(text)

    def warnings(self, name: str, text: str) -> list[str]:
        return []

    def name_as_given(self, ctx: click.Context) -> str:
        source = ctx.get_parameter_source(str(self.name))
        return str(self.envvar) if source is ParameterSource.ENVIRONMENT else self.opts[0]

    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        # Not click's own method: in 8.2.0 it takes any value of a switch as "on", even "false".
        text = os.environ.get(str(self.envvar), "")
        return clean(text) or None

    def type_cast_value(self, ctx: click.Context, value: Any) -> Any:
        def read(text: Any) -> Any:
            if not isinstance(text, str):
                return text
            warn(ctx, self.warnings(self.name_as_given(ctx), text))
            return self.read(text)

        several = isinstance(value, list | tuple)
        return super().type_cast_value(ctx, [*map(read, value)] if several else read(value))

    def get_error_hint(self, ctx: click.Context | None) -> str:
        hint = super().get_error_hint(ctx)
        from_variable = ctx is not None and self.name_as_given(ctx) == self.envvar
        return f"{hint} (from {self.envvar})" if from_variable else hint


class _LiteralOption(_Option):
    """Leaves the text as it is written, for a callback or a subclass to read."""

    def read(self, text: str) -> str:
        return text

    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        text = os.environ.get(str(self.envvar), "")
        return text if self.read(text) else None


class _ExactOption(_LiteralOption):
    def warnings(self, name: str, text: str) -> list[str]:
        return settings.exact_warnings(name, text)


class _PathOption(_LiteralOption):
    def read(self, text: str) -> str:
        return settings.path(text).chosen

    def warnings(self, name: str, text: str) -> list[str]:
        return settings.path_warnings(name, settings.path(text))


def option(flag: str, *names: str, **details: Any) -> Callable[[Command], Command]:
    """A flag that also reads PASSKEY_SIGNER_<FLAG>."""
    variable = "PASSKEY_SIGNER_" + flag.removeprefix("--").replace("-", "_").upper()
    details.setdefault("show_default", "default" in details)
    is_path = isinstance(details.get("type"), click.Path)
    details.setdefault("cls", _PathOption if is_path else _Option)
    return click.option(flag, *names, envvar=variable, **details)


def exact(flag: str, **details: Any) -> Callable[[Command], Command]:
    """A flag that keeps every byte, because another host or call must have the same value."""
    return option(flag, cls=_ExactOption, **details)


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
    flag: str, parse: Callable[[str], object], **details: Any
) -> Callable[[Command], Command]:
    """A flag whose text `parse` reads. An error gives the cause, and never repeats the text."""

    def convert(context: click.Context, parameter: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    details.setdefault("metavar", "DURATION")
    return option(flag, callback=convert, **details)


def _state_dir(context: click.Context, parameter: click.Parameter, text: str | None) -> Path:
    readings = context.meta[_STATE_DIR] = address.state_dir_readings(text)
    name = "--state-dir" if text else "XDG_STATE_HOME or HOME"
    warn(context, settings.path_warnings(name, readings))
    return Path(readings.chosen)


def find_socket(text: str | None) -> Readings:
    """`text` is the value of --socket, whose default depends on --state-dir."""
    context = click.get_current_context()
    readings = address.socket_readings(text, context.meta[_STATE_DIR])
    if text or readings.chosen != readings.cleaned:
        warn(context, settings.path_warnings("--socket" if text else "XDG_RUNTIME_DIR", readings))
    return readings


as_json = option("--json", "as_json", is_flag=True, help="Print JSON.")

state_dir = option(
    "--state-dir",
    cls=_LiteralOption,
    callback=_state_dir,
    metavar="DIR",
    show_default="$XDG_STATE_HOME/passkey-signer",
    help="Holds the generated keys and the replay database.",
)

socket = group(
    option(
        "--socket",
        cls=_LiteralOption,
        metavar="PATH",
        show_default="$XDG_RUNTIME_DIR/passkey-signer/signer.sock, else in --state-dir",
        help="The sidecar's Unix socket.",
    ),
    state_dir,
)

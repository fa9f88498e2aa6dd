"""The top-level command, and how errors leave it."""

import os
from importlib import import_module
from typing import Any

import click

from passkey_signer import __version__, settings
from passkey_signer.cli import options
from passkey_signer.errors import OperatorError
from passkey_signer.times import system_clock

# A command is imported only when it runs, so that a health check every few seconds costs little.
_COMMANDS = {
    "exec": ("exec.command", "exec_"),
    "health": ("calls", "health"),
    "issue": ("calls", "issue"),
    "keys": ("keys", "keys"),
    "serve": ("serve", "serve"),
    "status": ("calls", "status"),
    "verify": ("calls", "verify"),
}


class _Root(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, name = _COMMANDS[cmd_name]
        command: click.Command = getattr(import_module(f"passkey_signer.cli.{module}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except OperatorError as error:
            raise click.ClickException(str(error)) from None


@click.group(
    cls=_Root,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "obj": system_clock,
    },
)
@click.version_option(__version__, prog_name="passkey-signer")
@click.pass_context
def cli(context: click.Context) -> None:
    """A sidecar that holds the keys, and issues and verifies passkey challenge tokens.

    \b
    Start it:  passkey-signer serve
    Try it:    passkey-signer issue --json | passkey-signer verify

    Every flag also reads PASSKEY_SIGNER_<FLAG>: --state-dir reads PASSKEY_SIGNER_STATE_DIR.
    The exit status is 0 for success, 1 for rejected or failed, and 2 for wrong usage.
    """
    options.warn(context, settings.name_warnings(os.environ))

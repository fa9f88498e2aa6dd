"""The top-level command, and how errors leave it."""

from typing import Any

import click

from passkey_signer import __version__
from passkey_signer.cli import calls, keys, serve
from passkey_signer.errors import OperatorError
from passkey_signer.times import system_clock


class _Root(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except OperatorError as error:
            raise click.ClickException(str(error)) from None


@click.group(
    cls=_Root,
    commands=[serve.serve, calls.issue, calls.verify, calls.status, calls.health, keys.keys],
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "obj": system_clock,
    },
)
@click.version_option(__version__, prog_name="passkey-signer")
def cli() -> None:
    """A sidecar that holds the keys, and issues and verifies passkey challenge tokens.

    \b
    Start it:  passkey-signer serve
    Try it:    passkey-signer issue --json | passkey-signer verify

    Every flag also reads PASSKEY_SIGNER_<FLAG>: --state-dir reads PASSKEY_SIGNER_STATE_DIR.
    The exit status is 0 for success, 1 for rejected or failed, and 2 for wrong usage.
    """

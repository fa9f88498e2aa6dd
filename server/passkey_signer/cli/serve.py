"""`passkey-signer serve`: from flags to a configuration."""

import grp
import logging
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import click
import uvloop

from passkey_signer.cli import key_options, options, output, store_options
from passkey_signer.cli.options import FILE, option, parsed
from passkey_signer.errors import OperatorError
from passkey_signer.keys.formats import variables
from passkey_signer.keys.sources import KeyOptions
from passkey_signer.process.config import Config, default_ttl
from passkey_signer.telemetry import logs
from passkey_signer.times import parse_duration


def _mode(text: str) -> int:
    if not re.fullmatch(r"0?[0-7]{3}", text):
        raise ValueError("give octal permissions, such as 0660")
    return int(text, 8)


def _group(text: str) -> int:
    try:
        return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else grp.getgrnam(text).gr_gid
    except KeyError:
        raise ValueError("there is no such group; give its name or its number") from None


def _listen_address(text: str) -> tuple[str, int]:
    host, colon, port = text.rpartition(":")
    if not re.fullmatch(r"[0-9]{1,5}", port) or int(port) > 65535:
        raise ValueError("give HOST:PORT, such as 127.0.0.1:9464, or :9464 for every interface")
    return host.strip("[]") if colon else "127.0.0.1", int(port)


@click.command()
@options.socket
@parsed("--socket-mode", _mode, default="0660", metavar="OCTAL", help="Who may call the sidecar.")
@parsed("--socket-group", _group, metavar="GROUP", help="The socket's group, by name or number.")
@parsed(
    "--drain-delay",
    parse_duration,
    default="0s",
    help="How long to go on serving after SIGTERM, with health NOT_SERVING.",
)
@key_options.place
@option("--dev", is_flag=True, help="With no key set, use the public development secret.")
@option("--strict", is_flag=True, help="Refuse a broken key list and a weak or public secret.")
@key_options.rotate_every
@key_options.rotation
@store_options.store
@parsed(
    "--clock-skew",
    parse_duration,
    default="5m",
    help="How long a record outlives its token, to allow for clocks that differ.",
)
@parsed(
    "--store-timeout",
    options.positive_duration,
    default="1s",
    help="The limit on one round trip to the replay store, retries included.",
)
@option(
    "--max-in-flight",
    type=click.IntRange(min=1),
    default=4096,
    metavar="N",
    help="Refuse calls while this many verifications wait for the replay store.",
)
@parsed(
    "--metrics-address",
    _listen_address,
    metavar="HOST:PORT",
    help="Serve /metrics, /healthz and /readyz over HTTP.",
)
@option(
    "--audit-log",
    type=FILE,
    metavar="FILE",
    help="Append the audit trail here as JSON lines, not to the log.",
)
@option("--audit-verifications", is_flag=True, help="Audit every verification, with its user id.")
@option("--log-format", type=click.Choice(["text", "json"]), default="text", help="Of stderr.")
@option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    help="The least that is logged.",
)
@option("--hints", is_flag=True, help="Once serving, print commands to try.")
@click.pass_context
def serve(
    context: click.Context, /, log_format: str, log_level: str, hints: bool, **flags: Any
) -> None:
    """Run the sidecar.

    \b
    The keys come from the first of these that is set:
      1. --shared-keys or --keys-file, reloaded while running
      2. PASSKEY_CHALLENGE_SECRETS, a JSON list
      3. PASSKEY_CHALLENGE_SECRET or PASSKEY_CHALLENGE_SECRET_FILE
      4. --dev
      5. keys.json in --state-dir, generated at first start

    A token lives 120 s, or PASSKEY_CHALLENGE_TTL_MS, unless the caller asks otherwise.
    Durations take a unit: 500ms, 30s, 10m, 24h, 90d.
    """
    from passkey_signer.process.serve import serve as run  # Slow to import; --help skips it.

    logs.configure(log_format=log_format, level=log_level)
    try:
        config = _config(context, flags)
        on_ready = partial(output.print_hints, config.socket) if hints else None
        # The loop is never closed, because that could wait for a name lookup that hangs.
        loop = uvloop.new_event_loop()
        context.exit(loop.run_until_complete(run(config, os.environ, context.obj, on_ready)))
    except OperatorError as error:
        logging.getLogger(__name__).error("cannot start: %s", error)
        context.exit(1)


def _config(context: click.Context, flags: dict[str, Any]) -> Config:
    state_dir = flags.pop("state_dir").absolute()
    socket = options.find_socket(flags.pop("socket"))
    literal_socket = None
    if socket.chosen != socket.literal:
        literal_socket = Path(os.path.abspath(socket.literal))
    key_options.refuse_two_places(flags)
    key_flags = {name: flags.pop(name) for name in ("keys_file", "shared_keys", "dev", "strict")}
    key_flags["seal"] = key_options.take_seal(flags)
    store = store_options.take(context, flags)
    return Config(
        state_dir=state_dir,
        socket=Path(os.path.abspath(socket.chosen)),
        literal_socket=literal_socket,
        keys=KeyOptions(state_dir=state_dir, **key_flags),
        default_ttl=default_ttl(os.environ, max_ttl=flags["max_ttl"]),
        replay_store=store,
        warnings=[*options.kept_warnings(context), *variables.warnings(os.environ)],
        **flags,
    )

"""The `passkey-signer` command. It deals with signals and core files before any slow import."""

import sys

from passkey_signer.process import signals


def main() -> None:
    command = next((word for word in sys.argv[1:] if word != "--"), None)
    if command == "serve":
        signals.block()
    # The environment holds secrets from the first instant. But `exec` hands that environment to
    # its command, which must not inherit a limit on core files.
    if command != "exec":
        from passkey_signer.process.hardening import forbid_dumps

        forbid_dumps()
    if command == "serve":
        from passkey_signer.process import shutdown

        shutdown.run_and_exit(_run_command)
    _run_command()


def _run_command() -> None:
    try:
        from passkey_signer.cli.root import cli
    except KeyboardInterrupt:
        raise SystemExit("Aborted!") from None

    cli(prog_name="passkey-signer")

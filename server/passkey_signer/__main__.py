"""The `passkey-signer` command. Each import waits until what must come before it is done."""

import sys

from passkey_signer.process import signals


def main(**settings: object) -> None:
    command = next((word for word in sys.argv[1:] if word != "--"), None)
    if command == "serve":
        signals.hold()
    # The environment holds secrets from the first instant. But `exec` hands that environment to
    # its command, which must not inherit a limit on core files.
    if command != "exec":
        from passkey_signer.process.hardening import forbid_dumps

        forbid_dumps()
    if command == "serve":
        from passkey_signer.process import ending

        ending.run(lambda: _run_command(settings))
    else:
        _run_command(settings)


def _run_command(settings: dict[str, object]) -> None:
    try:
        from passkey_signer.cli.root import cli
    except KeyboardInterrupt:
        raise SystemExit("Aborted!") from None

    cli(prog_name="passkey-signer", **settings)


if __name__ == "__main__":
    main()

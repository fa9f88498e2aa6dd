"""The `passkey-signer` command."""

from passkey_signer.process.hardening import forbid_dumps


def main() -> None:
    # Before the slow imports: the environment holds secrets from the first instant.
    forbid_dumps()
    try:
        from passkey_signer.cli.root import cli
    except KeyboardInterrupt:
        raise SystemExit("Aborted!") from None

    cli(prog_name="passkey-signer")


if __name__ == "__main__":
    main()

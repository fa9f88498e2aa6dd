"""`passkey-signer keys`."""

from passkey_signer.cli.keys.commands import keys

__all__ = ["keys"]

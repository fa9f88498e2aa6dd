"""The passkey-signer sidecar. Applications import `passkey_signer_client` instead."""

__version__ = "0.2.0"

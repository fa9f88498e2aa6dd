"""`passkey-signer exec`: a command, with a temporary sidecar of its own."""

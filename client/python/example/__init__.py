"""A passkey site on py_webauthn. Copy passkeys.py and api.py, and replace the other files."""

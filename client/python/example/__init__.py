"""A passkey site on py_webauthn. The part to copy is passkeys.py, with cookies.py."""

"""A passkey site on Flask and py_webauthn. Each file says whether to copy or replace it."""

"""A passkey site on Flask and py_webauthn. Copy app.py, and replace the other files."""

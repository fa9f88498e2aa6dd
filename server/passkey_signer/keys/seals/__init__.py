"""Encrypting the keys at rest, with a key in a file or with a key service."""

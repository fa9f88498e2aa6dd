"""The replay store of one host."""

from passkey_signer.replay.sqlite.store import FILE_NAME, SqliteStore

__all__ = ["FILE_NAME", "SqliteStore"]

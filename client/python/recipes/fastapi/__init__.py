"""A FastAPI router that adds passkeys to an app's own accounts."""

from .accounts import Account
from .routes import passkey_router
from .store import metadata

__all__ = ["Account", "metadata", "passkey_router"]

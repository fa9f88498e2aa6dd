"""What the app tells the recipe about a user."""

import re
from dataclasses import dataclass
from hashlib import sha256

from webauthn.helpers import bytes_to_base64url

_RANDOM_ID = re.compile(r"[^@\s]{16,255}")


@dataclass(frozen=True, kw_only=True)
class Account:
    id: str
    """Owns the passkeys, so it must never change, and no other account may ever get it."""
    name: str
    """Only for display, in the user's list of passkeys."""

    def __post_init__(self) -> None:
        # This catches the usual mistakes. It cannot prove that an id is random.
        if not (isinstance(self.id, str) and _RANDOM_ID.fullmatch(self.id)) or self.id == self.name:
            raise ValueError(
                "an account's id must be a random str of 16 to 255 characters, such as "
                "str(uuid4()), that is stored with the user; a name, an email address or a row "
                "number can pass to another user, and the passkeys would pass with it"
            )

    @property
    def handle(self) -> str:
        """WebAuthn's `user.id`, in base64url. Authenticators store it, so it hides the id."""
        return bytes_to_base64url(sha256(self.id.encode()).digest())

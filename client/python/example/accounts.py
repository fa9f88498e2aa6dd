"""Replace this file with your database. It only stores, and checks nothing.

If several processes share the database, give user names and passkey ids unique indexes.
"""

import threading
from dataclasses import dataclass


@dataclass(frozen=True)
class User:
    handle: str  # Random and permanent, in base64url. Passkeys and tokens know a user by it.
    name: str


@dataclass
class Passkey:
    id: bytes
    owner: User
    public_key: bytes
    sign_count: int


users: dict[str, User] = {}  # By name.
passkeys: dict[bytes, Passkey] = {}  # By id.
sessions: dict[str, tuple[User, float]] = {}  # By id: the user, and the time when the session ends.
transaction = threading.Lock()  # Held from a look-up until the write that depends on it.


def passkeys_of(user: User | None) -> list[Passkey]:
    return [passkey for passkey in list(passkeys.values()) if passkey.owner == user]

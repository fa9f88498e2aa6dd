"""Replace this file with your database. It only stores, and checks nothing.

If several processes share the database, give user names and passkey ids unique indexes.
Compare ids and handles exactly: MySQL and MariaDB ignore letter case by default.
"""

import threading
from dataclasses import dataclass


@dataclass(frozen=True)
class User:
    handle: str  # Random, permanent and never reused, in base64url.
    name: str  # May change or pass to someone else, so no other table holds it.


@dataclass
class Passkey:
    id: bytes
    owner_handle: str
    public_key: bytes
    sign_count: int


users: dict[str, User] = {}  # By handle.
passkeys: dict[bytes, Passkey] = {}  # By id.
sessions: dict[str, tuple[str, float]] = {}  # By id: the user's handle, and the time of the end.
transaction = threading.Lock()  # Held from a look-up until the write that depends on it.


def user_named(name: str) -> User | None:
    return next((user for user in list(users.values()) if user.name == name), None)


def passkeys_of(user: User) -> list[Passkey]:
    return [passkey for passkey in list(passkeys.values()) if passkey.owner_handle == user.handle]

"""Stands in for your database and your framework's sessions."""

import secrets
import threading
import time
from dataclasses import dataclass


class HttpError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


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


class Accounts:
    def __init__(self, session_seconds: int = 3600) -> None:
        self.session_seconds = session_seconds
        self.lock = threading.RLock()
        self.users: dict[str, User] = {}  # By name. In a database, a unique index.
        self.passkeys: dict[bytes, Passkey] = {}  # By id, which is unique among all users.
        self._sessions: dict[str, tuple[User, float]] = {}

    def add_user(self, first: Passkey) -> None:
        with self.lock:
            if first.owner.name in self.users:  # Two people can begin with the same name.
                raise HttpError(409, "NAME_TAKEN")
            self.add_passkey(first)
            self.users[first.owner.name] = first.owner

    def add_passkey(self, passkey: Passkey) -> None:
        with self.lock:
            if passkey.id in self.passkeys:  # The sender chooses the id, and may choose a victim's.
                raise HttpError(409, "PASSKEY_TAKEN")
            self.passkeys[passkey.id] = passkey

    def passkeys_of(self, user: User | None) -> list[Passkey]:
        with self.lock:
            return [passkey for passkey in self.passkeys.values() if passkey.owner == user]

    def open_session(self, user: User) -> str:
        session = secrets.token_urlsafe(32)
        self._sessions[session] = (user, time.time() + self.session_seconds)
        return session

    def close_session(self, session: str) -> None:
        self._sessions.pop(session, None)

    def signed_in(self, session: str) -> User:
        user, end = self._sessions.get(session, (None, 0))
        if user is None or time.time() > end:
            raise HttpError(401, "SIGNED_OUT")
        return user

"""Replace this file with your database. It only stores, and checks nothing."""

from dataclasses import dataclass, field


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


@dataclass
class Accounts:
    """Three tables. Give each a unique index on its key, for the day that you run two processes."""

    users: dict[str, User] = field(default_factory=dict)  # By name.
    passkeys: dict[bytes, Passkey] = field(default_factory=dict)  # By id.
    sessions: dict[str, tuple[User, float]] = field(default_factory=dict)  # By id, with its expiry.

    def passkeys_of(self, user: User | None) -> list[Passkey]:
        return [passkey for passkey in list(self.passkeys.values()) if passkey.owner == user]

"""When keys rotate, and what a rotation or a revocation makes of a list.

Pure: the time and the new secret are arguments.
"""

import secrets
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from passkey_signer.errors import OperatorError
from passkey_signer.keys import defaults
from passkey_signer.keys.formats.keylist import MAX_KEYS
from passkey_signer.keys.keyring import Key, Keyring, KeyState
from passkey_signer.times import SECOND, format_duration, format_time


@dataclass(frozen=True, kw_only=True)
class Policy:
    every: int | None = None
    """How long a key signs before its successor is staged. None: only by hand."""
    activate_in: int = defaults.ACTIVATE_IN
    grace: int = defaults.GRACE

    def check(self, *, max_ttl: int) -> None:
        if self.grace < max_ttl:
            raise OperatorError(
                f"--grace {format_duration(self.grace)} is shorter than --max-ttl "
                f"{format_duration(max_ttl)}, so a token could outlive its key; "
                "raise --grace or lower --max-ttl"
            )
        if self.every and self.grace // (self.every + self.activate_in) + 3 > MAX_KEYS:
            raise OperatorError(
                f"rotating that often would need over {MAX_KEYS} keys at once; "
                "raise --rotate-every or lower --grace"
            )


def new_secret() -> str:
    """256 random bits as hex, which survives every shell and file format unquoted."""
    return secrets.token_hex(32)


def new_key(secret: str, now: int, *, activates_at: int | None = None) -> Key:
    return Key(secret=secret, rotated_at=now - now % SECOND, activates_at=activates_at)


def due_at(keyring: Keyring, now: int, policy: Policy) -> int | None:
    """When to stage the next key. None while a staged key waits, or if rotation is by hand."""
    keys = keyring.at(now)
    if policy.every is None or keys.next_activation is not None:
        return None
    if keys.current is None or (age := keys.current.age(now)) is None:
        return now  # A rotation harms nobody, and gives the key a known age.
    due = now - age + policy.every
    if keys.current.expires_at is not None:
        due = min(due, keys.current.expires_at - policy.grace - policy.activate_in)
    return max(due, now)


def next_at(keyring: Keyring, now: int, policy: Policy) -> int | None:
    """When a staged key starts to sign or, if no key is staged, when a rotation is due."""
    return keyring.at(now).next_activation or due_at(keyring, now, policy)


def is_due(keyring: Keyring, now: int, policy: Policy) -> bool:
    return due_at(keyring, now, policy) == now


def rotate(keys: Sequence[Key], *, now: int, policy: Policy, secret: str) -> list[Key]:
    """Stage a new key, give the others an end, and drop the expired keys."""
    before = Keyring(keys).at(now)
    if before.next_activation is not None:
        waiting = before.having(KeyState.STAGED)[0]
        raise OperatorError(
            f"key {waiting.id} is staged and waits until {format_time(before.next_activation)}; "
            f"rotate after that, or cancel it with `passkey-signer keys revoke {waiting.id}`"
        )
    switch = now + policy.activate_in if before.current else now
    if before.current and before.current.expires_at is not None:
        switch = min(switch, before.current.expires_at)  # Leave no time with no key to sign.
    end = switch + policy.grace
    # A key that signs at once gets no activatesAt, so that a slower clock accepts it too.
    new = new_key(secret, now, activates_at=switch if switch > now else None)
    return [new, *(replace(key, expires_at=min(key.expires_at or end, end)) for key in before.live)]


def rotate_if_due(
    keys: Sequence[Key], *, now: int, policy: Policy, secret: str
) -> list[Key] | None:
    due = is_due(Keyring(keys), now, policy)
    return rotate(keys, now=now, policy=policy, secret=secret) if due else None


def misdated(keyring: Keyring, now: int) -> list[Key]:
    """The keys that a clock staged while it was days ahead of `now`. They hold up all rotation."""
    staged = keyring.at(now).having(KeyState.STAGED)
    return [k for k in staged if k.rotated_at not in (None, k.activates_at) and k.age(now) is None]


def replace_misdated(
    keys: Sequence[Key], *, now: int, policy: Policy, secret: str
) -> list[Key] | None:
    """Only if `now` is known to be right: to a slow clock, every new key looks misdated."""
    if not (wrong := misdated(Keyring(keys), now)):
        return None
    # A misdated key may have signed on the host that made it, so it goes on verifying.
    listed = [k for k in keys if k not in wrong] + [replace(k, activates_at=None) for k in wrong]
    return rotate(listed, now=now, policy=policy, secret=secret)


def restarted(keys: Sequence[Key], *, now: int) -> list[Key]:
    """The same keys, with the signing key's age counted from now, so no rotation is due soon."""
    current = Keyring(keys).at(now).current
    since = now - now % SECOND
    return [
        replace(k, rotated_at=since if k is current else k.rotated_at, written=None) for k in keys
    ]


def revoke(keys: Sequence[Key], ids: Collection[str], *, now: int, secret: str) -> list[Key]:
    """Remove keys, and leave a list that can sign from now on."""
    _require_known(keys, ids)
    kept = without(keys, ids, now=now)
    return kept if Keyring(kept).at(now).current else [*kept, new_key(secret, now)]


def revoke_at_any_time(
    keys: Sequence[Key], ids: Collection[str], *, now: int, secret: str
) -> list[Key]:
    """As `revoke`, for a writer that cannot trust its clock. `now` only dates a new key.

    No key loses its expiry, because the expiry may have passed. If every key that is left expires,
    a new key goes last in the list, so it signs when the others have expired.
    """
    _require_known(keys, ids)
    # The list is newest first. The successor of a revoked key stops waiting, in case it is staged.
    kept = [
        replace(key, activates_at=None) if older and older.id in ids else key
        for key, older in zip_longest(keys, keys[1:])
        if key.id not in ids
    ]
    return kept if any(key.expires_at is None for key in kept) else [*kept, new_key(secret, now)]


def _require_known(keys: Sequence[Key], ids: Collection[str]) -> None:
    known = [key.id for key in keys]
    if not set(ids) <= set(known):
        # The message leaves out the unknown id, which could be the leaked secret itself.
        others = f"the ids are {', '.join(known)}" if known else "every key is already revoked"
        raise OperatorError(f"no key has that id; {others}")


def without(keys: Sequence[Key], ids: Collection[str], *, now: int) -> list[Key]:
    """Remove keys, and pass the signing on to a key that other hosts have, if any is left."""
    kept = [key for key in keys if key.id not in ids]
    if len(kept) == len(keys):
        return kept
    before, after = Keyring(keys).at(now), Keyring(kept).at(now)
    staged = after.having(KeyState.STAGED)
    if staged and (before.current is None or before.current.id in ids):
        promoted = min(staged, key=lambda key: key.activates_at or 0)
        return [replace(promoted, activates_at=None), *(k for k in kept if k is not promoted)]
    successors = (*before.having(KeyState.CURRENT), *before.having(KeyState.STAGED))
    if not staged and any(key.id in ids for key in successors):
        # The key left to sign was due to expire in favour of a key that is now gone.
        return [replace(key, expires_at=None) if key is after.current else key for key in kept]
    return kept

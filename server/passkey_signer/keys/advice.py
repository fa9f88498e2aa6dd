"""What is unwise about a list of keys. Pure: the time is an argument."""

from collections import Counter
from collections.abc import Iterable, Iterator

from passkey_signer import settings
from passkey_signer.errors import OperatorError
from passkey_signer.keys import defaults
from passkey_signer.keys.keyring import Key, Keyring, KeysAt, KeyState
from passkey_signer.keys.rotation import Policy, misdated
from passkey_signer.times import DAY, format_duration, format_time
from passkey_signer_client.settings import clean

DEV_SECRET = "dev-insecure-secret"  # noqa: S105 - the in-process scheme's public fallback.

_MIN_SECRET_BYTES = 32
_MANY_KEYS = 5


def warnings(keyring: Keyring, now: int, policy: Policy) -> list[str]:
    keys = keyring.at(now)
    return [
        *_weaknesses(keys.live),
        *_about_the_list(keyring),
        *_about_signing(keyring, now),
        *_about_ages(keyring, now, policy),
    ]


def require_strong(keyring: Keyring, now: int) -> None:
    """The part of the advice that `--strict` makes fatal."""
    for weakness in _weaknesses(keyring.at(now).live):
        raise OperatorError(f"refused by --strict: {weakness}")


def _weaknesses(keys: Iterable[Key]) -> Iterator[str]:
    for key in keys:
        if clean(key.secret.strip()).strip("'\"") == DEV_SECRET:
            yield (
                f"key {key.id} is the PUBLIC development secret: ANYONE CAN FORGE TOKENS. "
                "Never use it in production"
            )
        elif len(key.secret.encode()) < _MIN_SECRET_BYTES:
            yield (
                f"key {key.id} is weak: its secret is under {_MIN_SECRET_BYTES} bytes; "
                "rotate to one from `passkey-signer keys generate`"
            )


def _about_the_list(keyring: Keyring) -> Iterator[str]:
    for key in keyring.keys:
        if settings.is_wrapped(key.secret):
            yield (
                f"the secret of key {key.id} is wrapped in quotes or whitespace, which count as "
                "part of it; check that every host has it the same way"
            )
    for key_id, count in Counter(key.id for key in keyring.keys).items():
        if count > 1:
            yield f"key {key_id} is a duplicate: it is listed {count} times; keep one"
    if len(keyring.keys) >= _MANY_KEYS:
        yield f"there are {len(keyring.keys)} keys; remove those that no token needs any more"


def _about_signing(keyring: Keyring, now: int) -> Iterator[str]:
    keys = keyring.at(now)
    for key in misdated(keyring, now):
        yield (
            f"staged key {key.id} is dated over a day ahead of this host's clock, and no rotation "
            "can start before it signs; if this clock is right, revoke that key"
        )
    if keys.current is None:
        yield "no key may sign, so no login can start: every key is staged or expired; add one"
        return
    for end in sorted(key.expires_at for key in keys.live if key.expires_at is not None):
        if KeysAt(keyring.keys, end).current is None:
            yield f"no key may sign from {format_time(end)}; rotate before then"
            return


def _about_ages(keyring: Keyring, now: int, policy: Policy) -> Iterator[str]:
    keys = keyring.at(now)
    if keys.current is None or (age := keys.current.age(now)) is None:
        return
    if staged := keys.having(KeyState.STAGED):
        # A staged key blocks every rotation, so warn of an old key unless it is replaced soon.
        period, soon = policy.every or defaults.PERIOD, now + max(policy.activate_in, DAY)
        if age > period and KeysAt(keyring.keys, soon).current is keys.current:
            yield (
                f"key {keys.current.id} is older than {format_duration(period)}, and staged key "
                f"{staged[0].id} does not replace it soon; revoke the staged key, then rotate"
            )
    elif age > max(defaults.PERIOD, policy.every or 0):
        yield f"key {keys.current.id} is older than {defaults.PERIOD // DAY} days; rotate it"
    for key in keys.having(KeyState.PREVIOUS):
        its_age = key.age(now)
        # A newer key in second place is the first step of a rotation by variables.
        added_since = its_age is not None and its_age < age
        if key.expires_at is None and age > policy.grace and not added_since:
            yield (
                f"previous key {key.id} is kept past its grace of "
                f"{format_duration(policy.grace)}; remove it"
            )

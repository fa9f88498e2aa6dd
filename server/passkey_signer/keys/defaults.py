"""The rotation schedule when no flag says otherwise."""

from passkey_signer.times import DAY, HOUR, MINUTE, SECOND

PERIOD = 90 * DAY
ACTIVATE_IN = 10 * MINUTE
GRACE = 24 * HOUR
MAX_TTL = HOUR

POLL_INTERVAL = 1400
"""For shared keys. A revocation must spread in 2 s, and Redis counts a poll as two commands."""
EAGER_POLL_INTERVAL = 400
"""While Redis has not settled."""
SETTLING = POLL_INTERVAL + SECOND
"""Time for every sidecar with shared keys to poll, and so to restore what Redis has lost."""

RETRY_UNOPENED = MINUTE
"""A key service can be fixed in a way that makes the same envelope open."""


def period(flag: int | None, *, own_keys: bool) -> int | None:
    """What --rotate-every comes to. Keys that sidecars make rotate unless it is off, which is 0."""
    return PERIOD if flag is None and own_keys else flag or None

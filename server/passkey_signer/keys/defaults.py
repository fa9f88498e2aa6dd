"""The rotation schedule when no flag says otherwise, and how often the keys are read."""

from passkey_signer.times import DAY, HOUR, MINUTE, SECOND

PERIOD = 90 * DAY
ACTIVATE_IN = 10 * MINUTE
GRACE = 24 * HOUR
MAX_TTL = HOUR

FILE_POLL_INTERVAL = 500
POLL_INTERVAL = 1400
"""For shared keys. A revocation must spread in 2 s, and Redis counts a poll as two commands."""
EAGER_POLL_INTERVAL = 400
"""While a process waits for its first keys, or for the time to trust Redis."""
RESTORE_TIME = POLL_INTERVAL + SECOND
"""Time for every sidecar with shared keys to poll, and so to restore what Redis has lost."""

RETRY_UNOPENED = MINUTE
"""An envelope that did not open is tried again, because the key service may have been fixed."""


def period(flag: int | None, *, own_keys: bool) -> int | None:
    """The period for a --rotate-every, where 0 is off. Keys that sidecars make have a default."""
    return PERIOD if flag is None and own_keys else flag or None

"""Everything that `serve` is told."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from passkey_signer.errors import OperatorError
from passkey_signer.keys.sources import KeyOptions
from passkey_signer.redislink.address import RedisOptions
from passkey_signer.times import SECOND, format_duration
from passkey_signer_client.settings import clean

TTL_VARIABLE = "PASSKEY_CHALLENGE_TTL_MS"

_DEFAULT_TTL = 120 * SECOND


@dataclass(frozen=True, kw_only=True)
class Config:
    """Durations are milliseconds."""

    state_dir: Path
    socket: Path
    literal_socket: Path | None
    """Where a client that does not clean its variables looks, if that is not `socket`."""
    socket_mode: int
    socket_group: int | None
    drain_delay: int
    keys: KeyOptions
    rotate_every: int | None
    """None leaves it to the key source; 0 is off."""
    activate_in: int
    grace: int
    default_ttl: int
    max_ttl: int
    replay_store: Literal["sqlite", "off"] | RedisOptions
    clock_skew: int
    store_timeout: int
    max_in_flight: int
    metrics_address: tuple[str, int] | None
    audit_log: Path | None
    audit_verifications: bool
    warnings: Sequence[str]
    """About how the settings are written."""

    @property
    def redis_prefix(self) -> str | None:
        return self.replay_store.prefix if isinstance(self.replay_store, RedisOptions) else None


def default_ttl(environ: Mapping[str, str], *, max_ttl: int) -> int:
    if not (text := clean(environ.get(TTL_VARIABLE, ""))):
        return min(_DEFAULT_TTL, max_ttl)
    try:
        ttl = math.ceil(float(text.strip("'\"")))
    except (ValueError, OverflowError):
        ttl = 0
    if ttl <= 0:
        raise OperatorError(f"{TTL_VARIABLE} must be a number of milliseconds above zero")
    if ttl > max_ttl:
        raise OperatorError(
            f"{TTL_VARIABLE} is over --max-ttl ({format_duration(max_ttl)}); "
            "lower the variable, or raise --max-ttl"
        )
    return ttl

"""Instants and durations. Both are milliseconds throughout the sidecar."""

import re
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

Clock = Callable[[], int]
"""Gives the time in Unix milliseconds."""

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

LAST_INSTANT = 253_402_300_799_999
"""The end of the year 9999, beyond which neither RFC 3339 nor protobuf can count."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_DURATION = 36_500 * DAY
_UNITS = {"d": DAY, "h": HOUR, "ms": 1, "m": MINUTE, "s": SECOND}
_TERM = re.compile(r"([0-9]{1,15}(?:\.[0-9]+)?)(d|h|ms|m|s)")


def system_clock() -> int:
    return time.time_ns() // 1_000_000


def stopwatch() -> int:
    """Milliseconds since some fixed moment. Setting the system's clock does not change it."""
    return time.monotonic_ns() // 1_000_000


def sleep(duration: int) -> None:
    time.sleep(duration / SECOND)


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def format_time(instant: int) -> str:
    """RFC 3339 in UTC, with milliseconds only if there are any."""
    moment = _EPOCH + timedelta(milliseconds=instant)
    precision = "milliseconds" if instant % SECOND else "seconds"
    return moment.isoformat(timespec=precision).replace("+00:00", "Z")


def parse_duration(text: str) -> int:
    """Read `90d`, `1h30m` or `500ms`. A bare number is refused: its unit would be a guess."""
    text = text.strip()
    if text == "0":
        return 0
    if not text or _TERM.sub("", text):
        raise ValueError("give a number with a unit, such as 500ms, 30s, 10m, 24h or 90d")
    duration = round(sum(float(count) * _UNITS[unit] for count, unit in _TERM.findall(text)))
    if duration > _LONGEST_DURATION:
        raise ValueError("give at most 100 years")
    return duration


def format_duration(duration: int) -> str:
    terms = []
    for unit in ("d", "h", "m", "s", "ms"):
        count, duration = divmod(duration, _UNITS[unit])
        if count:
            terms.append(f"{count}{unit}")
    return "".join(terms) or "0s"

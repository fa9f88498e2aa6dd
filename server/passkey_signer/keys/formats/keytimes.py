"""The times in a key list, as people write them."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from passkey_signer.times import LAST_INSTANT, SECOND, from_datetime

_MILLISECONDS_THRESHOLD = 10**11  # As seconds this is the year 5138; as milliseconds, 1973.
_EARLIEST_ROTATED_AT = 10**12  # 2001. A smaller rotatedAt is a counter, not a time.
_NUMBER = re.compile(r"[0-9]{1,30}(\.[0-9]+)?")
_COMPACT_DATE = re.compile(r"20[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]([0-9]{4}|[0-9]{6})?")
_DATE_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)")


def read_time(value: object) -> int:
    """Read `activatesAt` or `expiresAt`, which control a key. A doubtful value is a `ValueError`.

    No message repeats the value: it could be a secret pasted in the wrong place.
    """
    text = str(value).strip().upper() if isinstance(value, str | int | float) else ""
    if _COMPACT_DATE.fullmatch(text):
        raise ValueError("looks like a date without its dashes")
    if _NUMBER.fullmatch(text):
        number = float(text)
        instant = round(number if number >= _MILLISECONDS_THRESHOLD else number * SECOND)
    elif _RFC_3339.fullmatch(text):
        try:
            instant = from_datetime(datetime.fromisoformat(text))
        except ValueError:
            raise ValueError("is not a date of the calendar") from None
    elif re.match(r"\d{4}-\d\d-\d\d", text):
        raise ValueError("lacks a time of day or a time zone")
    else:
        raise ValueError("is not a time")
    if not 0 <= instant <= LAST_INSTANT:
        raise ValueError("is not between the years 1970 and 9999")
    return instant


def read_rotated_at(value: object) -> int | None:
    """Read `rotatedAt`, which is only informative. A value that is not a clear time is None."""
    try:
        instant = read_time(value)
    except ValueError:
        candidates = _possible_times(str(value).strip()) if isinstance(value, str | int) else set()
        if len(candidates) != 1:  # 01/02/2024 has two.
            return None
        [instant] = candidates
    return instant if _EARLIEST_ROTATED_AT <= instant <= LAST_INSTANT else None


def _possible_times(text: str) -> set[int]:
    candidates = set()
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        with suppress(ValueError, OverflowError):
            moment = parse(text)
            candidates.add(from_datetime(moment.replace(tzinfo=moment.tzinfo or UTC)))
    words = " ".join(re.split(r"[\s,./-]+", text))
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            candidates.add(from_datetime(datetime.strptime(words, form).replace(tzinfo=UTC)))
    return candidates

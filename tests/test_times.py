import pytest
from hypothesis import given
from hypothesis import strategies as st

from passkey_signer.times import DAY, format_duration, format_time, parse_duration


@pytest.mark.parametrize(
    ("text", "expected"),
    [("0", 0), ("500ms", 500), ("1.5s", 1500), ("1h30m", 5_400_000), ("90d", 90 * DAY)],
)
def test_durations(text, expected):
    assert parse_duration(text) == expected


@pytest.mark.parametrize("text", ["", "90", "-1s", "1w", "s", "1h 30m", "1s1", "99999999d"])
def test_what_is_no_duration(text):
    with pytest.raises(ValueError, match="give"):
        parse_duration(text)


@given(st.integers(0, 1000 * DAY))
def test_a_printed_duration_reads_back(duration):
    assert parse_duration(format_duration(duration)) == duration


def test_times_are_rfc_3339():
    assert format_time(1_800_000_000_000) == "2027-01-15T08:00:00Z"
    assert format_time(1_800_000_000_007) == "2027-01-15T08:00:00.007Z"

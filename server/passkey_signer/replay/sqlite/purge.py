"""Deleting expired records, and remembering which expiry times were deleted."""

import sqlite3

from passkey_signer.replay.sqlite.schema import transaction
from passkey_signer.times import MINUTE

_SLICE_RECORDS = 1000  # Verifications get a turn after each slice.
_SPAN_GAP = MINUTE  # Purged expiries closer than this count as one span.
_MAX_SPANS = 64


def next_slice(db: sqlite3.Connection, after: bytes, expired_before: int) -> bytes | None:
    """Purge the slice that follows a digest. Return its last digest, or None at the end.

    Going by digest rewrites a few neighbouring pages; going by expiry would hit one per record.
    """
    rows: list[tuple[bytes | None, int]] = db.execute(
        "SELECT max(digest), min(expires_at) FROM "
        "(SELECT digest, expires_at FROM records WHERE digest > ? ORDER BY digest LIMIT ?)",
        (after, _SLICE_RECORDS),
    ).fetchall()
    [(until, oldest)] = rows
    if until is None or oldest >= expired_before:
        return until
    old = "FROM records WHERE digest > ? AND digest <= ? AND expires_at < ?"
    bounds = (after, until, expired_before)
    with transaction(db):
        spans = db.execute(
            f"SELECT min(expires_at), max(expires_at) {old} GROUP BY expires_at / {_SPAN_GAP}",
            bounds,
        ).fetchall()
        if spans:
            _remember(db, spans)
            db.execute(f"DELETE {old}", bounds)
    return until


def span_between(db: sqlite3.Connection, start: int, end: int) -> tuple[int, int] | None:
    """The first and the last expiry of the purged spans that reach between the two times."""
    [(first, last)] = db.execute(
        "SELECT min(first), max(last) FROM purged WHERE last >= ? AND first <= ?", (start, end)
    ).fetchall()
    return None if first is None else (first, last)


def _remember(db: sqlite3.Connection, spans: list[tuple[int, int]]) -> None:
    # Spans, not one high-water mark: after a clock that ran a year ahead is corrected,
    # a mark would refuse every login for a year.
    known = db.execute("SELECT first, last FROM purged ORDER BY last").fetchall()
    merged = _merged(known + spans)
    if merged != known:
        db.execute("DELETE FROM purged")
        db.executemany("INSERT INTO purged (first, last) VALUES (?, ?)", merged)


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join near spans, then the oldest, until few are left. Joining only ever refuses more."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(spans):
        if merged and first - merged[-1][1] <= _SPAN_GAP:
            merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
        else:
            merged.append((first, last))
    excess = max(0, len(merged) - _MAX_SPANS)
    return [(merged[0][0], merged[excess][1]), *merged[excess + 1 :]]

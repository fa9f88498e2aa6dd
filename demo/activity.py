"""What the sidecar said, kept for the page. No entry holds a token or a challenge."""

import itertools
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from passkey_signer_client import (
    IssuedChallenge,
    SignerClient,
    SignerError,
    Status,
    VerifiedChallenge,
)

Kind = Literal["issued", "verified", "refused", "key"]


@dataclass(frozen=True)
class Entry:
    number: int
    time: float
    kind: Kind
    source: str
    detail: str
    key_id: str


class Activity:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._numbers = itertools.count()
        self._entries: deque[Entry] = deque(maxlen=50)

    def add(self, kind: Kind, source: str, detail: str, key_id: str = "") -> None:
        with self._lock:
            entry = Entry(next(self._numbers), time.time(), kind, source, detail, key_id)
            self._entries.appendleft(entry)

    def newest_first(self) -> list[Entry]:
        with self._lock:
            return list(self._entries)


class RecordingClient(SignerClient):
    """Notes each answer, so that the backend needs to know nothing of the page."""

    def __init__(self, socket: Path, activity: Activity) -> None:
        super().__init__(socket)
        self._activity = activity
        self._status_lock = threading.Lock()
        self._key_states: dict[str, str] = {}

    def issue_challenge(self, user_id: str = "", **options: Any) -> IssuedChallenge:
        with self._noting_refusal("IssueChallenge"):
            issued = super().issue_challenge(user_id, **options)
        self._activity.add("issued", "IssueChallenge", _subject(user_id, options), issued.key_id)
        return issued

    def verify_challenge(self, *, user_id: str = "", **options: Any) -> VerifiedChallenge:
        with self._noting_refusal("VerifyChallenge"):
            good = super().verify_challenge(user_id=user_id, **options)
        self._activity.add("verified", "VerifyChallenge", _subject(user_id, options), good.key_id)
        return good

    def get_status(self, **options: Any) -> Status:
        with self._status_lock:  # Two tabs must not note one change twice, or out of order.
            status = super().get_status(**options)
            for key in reversed(status.keys):
                if self._key_states.get(key.id) != key.state:
                    self._activity.add("key", "GetStatus", f"the key is {key.state}", key.id)
            self._key_states = {key.id: key.state for key in status.keys}
        return status

    @contextmanager
    def _noting_refusal(self, call: str) -> Iterator[None]:
        try:
            yield
        except SignerError as error:
            self._activity.add("refused", call, str(error))
            raise


def _subject(user_id: str, options: dict[str, Any]) -> str:
    whose = f"for the handle {user_id[:6]}…" if user_id else "with no user name"
    kind = options["purpose"].partition(" ")[0]  # The rest ties a registration to its name.
    return f"{kind}, {whose}"

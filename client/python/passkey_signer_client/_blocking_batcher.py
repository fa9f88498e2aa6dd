"""Gathers the concurrent calls of threads into batches, with no thread or timer of its own.

A lone call is sent at once. Calls that arrive meanwhile wait. One of the waiting threads then
becomes the sender: it sends their calls as one batch, and gives each thread its outcome.

A sender cannot return before its batch ends. So the sender is the thread with the latest deadline,
and every other thread stops waiting at its own deadline.
"""

import threading
from collections.abc import Callable, Sequence
from itertools import islice
from operator import attrgetter
from typing import Any

from passkey_signer_client import _clock, _wire

_MAX_ITEMS = 100  # This many of the largest requests still fit in one message.

Send = Callable[[list[Any], float], Sequence[Any]]
"""Sends requests by a deadline, and returns a response or a `Failure` for each."""


class _Call:
    def __init__(self, request: Any, deadline: float) -> None:
        self.request = request
        self.deadline = deadline
        self.outcome: Any = None
        self.sends_for_others = False
        self.wake = threading.Lock()
        """Released when the call has its outcome, or when its thread becomes the sender."""
        self.wake.acquire()


class Batcher:
    """`run(function, *arguments)` calls the function. Under gevent, it shields that call."""

    def __init__(self, send: Send, run: Callable[..., Any]) -> None:
        self._send = send
        self._run = run
        self._lock = threading.Lock()
        self._waiting: dict[_Call, None] = {}  # A set that keeps the order of arrival.
        self._sender: _Call | None = None

    def call(self, request: Any, deadline: float) -> Any:
        """The response or the failure, by the deadline."""
        call = _Call(request, deadline)
        try:
            queued = self._enter(call)
            if queued and not call.wake.acquire(timeout=max(deadline - _clock.now(), 0)):
                return _wire.TIMED_OUT
            if call.outcome is None:
                self._run(self._send_batch if call.sends_for_others else self._send_alone, call)
            return call.outcome
        finally:
            self._leave(call)

    def _enter(self, call: _Call) -> bool:
        """Queue the call and return True, or make it the sender and return False."""
        with self._lock:
            # A sender that is stuck after its deadline must not block all later calls.
            if self._sender is None or self._sender.deadline < _clock.now():
                self._sender = call
                return False
            self._waiting[call] = None
            return True

    def _leave(self, call: _Call) -> None:
        """Take the call out of the queue. If it is the sender, wake the next sender."""
        with self._lock:
            self._waiting.pop(call, None)
            if self._sender is not call:
                return
            self._sender = None
            if self._waiting:
                self._sender = sender = max(self._waiting, key=attrgetter("deadline"))
                del self._waiting[sender]
                # Only a fresh answer shows that the connection is up. A batch that had to wait for
                # the connection could be sent long after some of its callers have left.
                sender.sends_for_others = _is_from_sidecar(call.outcome)
                sender.wake.release()

    def _send_alone(self, sender: _Call) -> None:
        [sender.outcome] = self._send([sender.request], sender.deadline)

    def _send_batch(self, sender: _Call) -> None:
        others = self._take(sender.deadline)
        outcomes: Sequence[Any] = [_wire.INTERRUPTED] * len(others)
        try:
            requests = [call.request for call in (*others, sender)]
            *outcomes, sender.outcome = self._send(requests, sender.deadline)
            self._leave(sender)  # First, so that the sidecar has work while the others wake up.
        finally:
            for call, outcome in zip(others, outcomes, strict=True):
                call.outcome = outcome
                call.wake.release()

    def _take(self, deadline: float) -> list[_Call]:
        """The waiting calls that can join a batch with this deadline."""
        with self._lock:
            now = _clock.now()
            suitable = (call for call in self._waiting if now < call.deadline <= deadline)
            calls = list(islice(suitable, _MAX_ITEMS - 1))
            for call in calls:
                del self._waiting[call]
        return calls


def _is_from_sidecar(outcome: object) -> bool:
    if isinstance(outcome, _wire.Failure):
        return outcome.reason is not None
    return outcome is not None

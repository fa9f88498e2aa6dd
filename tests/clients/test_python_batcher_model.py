"""Seeded histories of the blocking client's batcher, in which callers leave at any moment.

Greenlets stand in for threads, so that the seed alone decides which one runs. A thread can lose
its turn at each lock, at each look at the clock and at each comparison with a deadline.
"""

import random
from collections import Counter
from types import SimpleNamespace

import pytest
from greenlet import getcurrent, greenlet

from passkey_signer_client import _blocking_batcher, _wire

SEEDS = 300
CALLERS = 12


class Killed(BaseException):
    """What `gevent.Timeout` or `Greenlet.kill` raises in a caller."""


class Broke(BaseException):
    """What an interceptor raises in a sender."""


class Threads:
    """Runs one thread at a time, on a clock that moves only when it is told to."""

    def __init__(self):
        self.time = 0
        self.killable = []
        self._scheduler = getcurrent()
        self._may_run = {}

    def start(self, function, *arguments):
        thread = greenlet(lambda: function(*arguments), self._scheduler)
        self._may_run[thread] = lambda: True
        return thread

    def ready(self):
        return [thread for thread, may_run in self._may_run.items() if may_run()]

    def resume(self, thread, error=None):
        del self._may_run[thread]
        if error:
            thread.throw(error)
        else:
            thread.switch()

    def pause(self, until=lambda: True, *, killable=False):
        thread = getcurrent()
        self._may_run[thread] = until
        if killable:
            self.killable.append(thread)
        try:
            self._scheduler.switch()
        finally:
            if killable:
                self.killable.remove(thread)

    def now(self):
        self.pause()
        return self.time


class Lock:
    def __init__(self, threads):
        self._threads = threads
        self._held = False

    def acquire(self, timeout=None):
        threads = self._threads
        end = float("inf") if timeout is None else threads.time + timeout
        threads.pause(lambda: not self._held or threads.time >= end, killable=timeout is not None)
        was_free, self._held = not self._held, True
        return was_free

    def release(self, *_):
        assert self._held
        self._held = False
        self._threads.pause()

    __enter__, __exit__ = acquire, release


class History:
    """The sidecar answers a request with its own text. Each request has one caller."""

    def __init__(self, seed, shielded, monkeypatch):
        self.random = random.Random(seed)
        self.threads = threads = Threads()
        self.shielded = shielded

        class Deadline(float):
            def __gt__(self, other):
                threads.pause()
                return float(self) > other

        self.new_deadline = lambda: Deadline(threads.time + self.random.choice([1, 3, 1000]))
        locks = SimpleNamespace(Lock=lambda: Lock(threads))
        monkeypatch.setattr(_blocking_batcher, "threading", locks)
        monkeypatch.setattr(_blocking_batcher, "_clock", threads)
        self.batcher = _blocking_batcher.Batcher(self.send, self.run)
        self.deadlines = {}
        self.endings = {}
        self.gone_before = {}
        """For each sender, the requests whose callers had left when it began to send."""
        self.sent = set()
        self.broken = set()
        self.unanswered = []

    def call(self, request):
        deadline = self.deadlines[request] = self.new_deadline()
        try:
            outcome = self.batcher.call(request, deadline)
        except Killed:
            ending = "killed when sent" if request in self.sent else "killed in the queue"
        except Broke:
            ending = "broke"
        else:
            ending = self.check(request, outcome)
        self.endings[request] = ending

    def check(self, request, outcome):
        if outcome is _wire.TIMED_OUT:
            assert self.threads.time >= float(self.deadlines[request])
            return "late when sent" if request in self.sent else "late in the queue"
        if outcome is _wire.INTERRUPTED:
            assert request in self.broken
            return "interrupted"
        assert outcome == request
        return "answered"

    def run(self, function, sender):
        self.gone_before[sender.request] = set(self.endings)
        if self.shielded:
            helper = self.threads.start(function, sender)
            self.threads.pause(lambda: helper.dead, killable=True)
        else:
            function(sender)

    def send(self, requests, deadline):
        deadline = float(deadline)
        assert deadline == max(float(self.deadlines[request]) for request in requests)
        assert deadline == self.deadlines[requests[-1]], "the sender would return late"
        assert self.gone_before[requests[-1]].isdisjoint(requests)
        assert self.sent.isdisjoint(requests)
        self.sent.update(requests)
        self.unanswered.append(requests)
        self.threads.pause(lambda: requests not in self.unanswered or self.threads.time >= deadline)
        if requests in self.unanswered:
            self.unanswered.remove(requests)
            return [_wire.TIMED_OUT] * len(requests)
        if not self.shielded and self.random.random() < 0.1:
            self.broken.update(requests)
            raise Broke
        return requests

    def play(self):
        """Returns how the calls ended. None may be left to wait for its deadline."""
        threads, choose = self.threads, self.random.choice
        unmade = [f"request {number}" for number in range(CALLERS)]
        while (ready := threads.ready()) or unmade or self.unanswered:
            chance = self.random.random()
            if chance < 0.08 and unmade:
                threads.start(self.call, unmade.pop())
            elif 0.08 < chance < 0.10 and self.unanswered:
                self.unanswered.remove(choose(self.unanswered))
            elif 0.10 < chance < 0.11:
                threads.time += 1
            elif 0.11 < chance < 0.12 and threads.killable:
                threads.resume(choose(threads.killable), Killed)
            elif ready:
                threads.resume(choose(ready))
        assert len(self.endings) == CALLERS
        return self.endings.values()


@pytest.mark.parametrize("shielded", [False, True], ids=["threads", "gevent"])
def test_a_caller_that_leaves_harms_no_other(shielded, monkeypatch):
    endings = Counter()
    for seed in range(SEEDS):
        print("seed", seed)
        endings.update(History(seed, shielded, monkeypatch).play())
    assert len(endings) == (5 if shielded else 7), "the histories must reach every ending"

"""Seeded histories of the asyncio client's batcher, in which callers leave at any moment."""

import asyncio
import random
from collections import Counter
from types import SimpleNamespace

from passkey_signer_client import _aio_batcher, _wire
from passkey_signer_client.proto import signer_pb2 as pb

SEEDS = 100
STEPS = 80
TURNS_TO_SETTLE = 10


class History:
    """The sidecar answers a request with its user. The loop's clock moves only when told to."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.time = 0
        self.batcher = _aio_batcher.Batcher(self.send, lambda: self.random.random() < 0.9)
        self.tasks = {}
        self.deadlines = {}
        self.cancelled = set()
        self.sent = set()
        self.out = {}
        """The users of the batch that is out, by the future that lets its reply through."""

    def start(self):
        user = f"user {len(self.tasks)}"
        deadline = self.deadlines[user] = self.time + self.random.choice([1, 3, 1000])
        call = self.batcher.call(pb.IssueChallengeRequest(user_id=user), deadline)
        self.tasks[user] = asyncio.create_task(call)

    def cancel(self):
        if waiting := [user for user, task in self.tasks.items() if not task.done()]:
            user = self.random.choice(waiting)
            self.tasks[user].cancel()
            self.cancelled.add(user)

    def reply(self):
        for gate in self.out:
            if not gate.done():
                gate.set_result(None)

    def tick(self):
        self.time += 1

    def send(self, requests, deadline):
        users = [request.user_id for request in requests]
        assert not self.out
        assert deadline == max(self.deadlines[user] for user in users)
        assert all(self.deadlines[user] > self.time for user in users)
        assert (self.cancelled | self.sent).isdisjoint(users)
        self.sent.update(users)
        return self.round_trip(users)

    async def round_trip(self, users):
        gate = asyncio.get_running_loop().create_future()
        self.out[gate] = users
        try:
            await gate
        finally:
            del self.out[gate]
        return users

    async def settle(self):
        for _ in range(TURNS_TO_SETTLE):
            await asyncio.sleep(0)
        waiting = {user for user, task in self.tasks.items() if not task.done()}
        assert all(self.deadlines[user] > self.time for user in waiting)
        assert bool(self.out) == bool(waiting)
        for users in self.out.values():
            assert waiting.intersection(users), "a batch that nobody waits for must make way"

    def ending(self, user):
        task, where = self.tasks[user], "when sent" if user in self.sent else "in the queue"
        assert task.cancelled() == (user in self.cancelled)
        if task.cancelled():
            return f"cancelled {where}"
        if task.result() is _wire.TIMED_OUT:
            assert self.deadlines[user] <= self.time
            return f"late {where}"
        assert task.result() == user
        return "answered"

    async def play(self):
        asyncio.get_running_loop().time = lambda: self.time
        for _ in range(STEPS):
            self.random.choice([self.start] * 3 + [self.cancel, self.reply, self.tick])()
            if self.random.random() < 0.1:
                await self.settle()
            for _ in range(self.random.randrange(3)):
                await asyncio.sleep(0)
        await self.settle()
        while self.out:
            self.reply()
            await self.settle()
        return [self.ending(user) for user in self.tasks]


def test_a_caller_that_leaves_harms_no_other(monkeypatch):
    endings = Counter()
    monkeypatch.setattr(_aio_batcher, "_clock", SimpleNamespace(now=lambda: history.time))
    for seed in range(SEEDS):
        print("seed", seed)
        history = History(seed)
        endings.update(asyncio.run(history.play()))
    assert len(endings) == 5, "the histories must reach every ending"

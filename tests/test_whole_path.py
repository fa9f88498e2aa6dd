"""Concurrent calls, some of which give up, through the signer, the ledger and a real store."""

import asyncio
import random
from collections import Counter
from dataclasses import replace

import pytest

from passkey_signer.redislink.address import RedisOptions, parse_url
from passkey_signer.replay.redis import RedisStore
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.times import HOUR, system_clock
from tests.support.in_process import LIMITS, SECRET, Login, outcome
from tests.support.vectors import base64url, signed

SEEDS = range(10)
MOMENTS = ["waiting", "sent", "answered", "after the trip"]


def new_login(dice, life=HOUR):
    challenge = base64url(dice.randbytes(32))
    claims = {"u": "alice", "c": challenge, "e": system_clock() + life, "p": "login"}
    lead = {"storeLead": HOUR} if dice.random() < 0.3 else {}  # Such a token has two records.
    return Login(signed(claims | lead, SECRET), challenge)


def draw(dice, tokens):
    """A request, and the reason for which the model refuses it. None is a good request."""
    if dice.random() < 0.6 or not tokens:
        tokens.append(new_login(dice))
        login = tokens[-1]
    else:
        login = dice.choice(tokens)
    if dice.random() < 0.7:
        return login, None
    return dice.choice(
        [
            (replace(login, user_id="bob"), "USER_MISMATCH"),
            (replace(login, purpose="add"), "PURPOSE_MISMATCH"),
            (replace(login, challenge="other"), "CHALLENGE_MISMATCH"),
            (replace(login, token="x"), "MALFORMED_TOKEN"),
            (replace(login, token=signed({}, "another secret")), "INVALID_SIGNATURE"),
            (replace(login, retry_key=b"short"), "INVALID_ARGUMENT"),
            (new_login(dice, life=-HOUR), "EXPIRED"),
        ]
    )


class Caller:
    """Its retry key shows which records at the store are its own."""

    def __init__(self, dice, tokens):
        self.key = dice.randbytes(16)
        self.requests = [draw(dice, tokens) for _ in range(dice.choice([1, 1, 1, 2, 3, 7, 70]))]
        self.turns = dice.randrange(12)  # So that some calls arrive during another's round trip.
        self.leaves_when = dice.choice(MOMENTS) if dice.random() < 0.4 else None
        self.left = self.left_before_the_trip = self.reached_the_store = False
        self.results = None

    async def call(self, host, arrivals):
        for _ in range(self.turns):
            await asyncio.sleep(0)
        self.task = asyncio.current_task()
        arrivals[self.key] = self
        asyncio.get_running_loop().call_soon(self.reach, "waiting")
        logins = [replace(x, retry_key=x.retry_key or self.key) for x, _ in self.requests]
        self.results = await host.signer.verify(logins)

    def reach(self, moment):
        if moment == self.leaves_when:
            self.left = self.task.cancel()


def tell_callers_of_trips(store, arrivals):
    claim = store.claim

    async def watched(records):
        callers = [arrivals[record.retry_key] for record in records if record.retry_key]
        for caller in callers:
            if not caller.reached_the_store:
                caller.reached_the_store, caller.left_before_the_trip = True, caller.left
            caller.reach("sent")
        answers = await claim(records)
        for caller in callers:
            caller.reach("answered")
            asyncio.get_running_loop().call_soon(caller.reach, "after the trip")
        return answers

    store.claim = watched


@pytest.mark.parametrize("kind", ["sqlite", "redis"])
def test_each_caller_gets_its_own_answer_and_each_token_one_yes(
    kind, make_host, redis_servers, folder, wait
):
    if kind == "sqlite":
        host = make_host(SqliteStore(folder / "replay.db", **LIMITS))
    else:
        options = RedisOptions(address=parse_url(redis_servers.single().url))
        host = make_host(RedisStore(options, **LIMITS))
    seen, arrivals = Counter(), {}
    tell_callers_of_trips(host.ledger.store, arrivals)

    async def play(seed):
        dice, tokens, used = random.Random(seed), [], set()
        arrivals.clear()
        calls = [Caller(dice, tokens).call(host, arrivals) for _ in range(30)]
        ends = await asyncio.wait_for(asyncio.gather(*calls, return_exceptions=True), 30)
        assert not [end for end in ends if isinstance(end, Exception)]
        await host.outcomes(new_login(dice))  # Ends after the trips of callers who left.
        # The model: one request at a time, in the order of arrival.
        for caller in arrivals.values():
            if caller.results is None:
                seen[caller.leaves_when] += 1
                assert not caller.left_before_the_trip, f"seed {seed}"
                if caller.reached_the_store:
                    used.update(login for login, refusal in caller.requests if not refusal)
                continue
            for (login, refusal), result in zip(caller.requests, caller.results, strict=True):
                expected = refusal or ("REPLAYED" if login in used else "OK")
                assert outcome(result) == expected, f"seed {seed}"
                seen[expected] += 1
                if expected == "OK":
                    assert base64url(result.challenge_bytes) == login.challenge
                    used.add(login)
        # A refused request has used nothing up.
        expected = ["REPLAYED" if login in used else "OK" for login in tokens]
        assert await host.outcomes(*tokens) == expected, f"seed {seed}"
        assert host.ledger.in_flight == 0

    for seed in SEEDS:
        wait(play(seed))
    assert len(seen) == 9 + len(MOMENTS)

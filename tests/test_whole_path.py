"""Concurrent calls of mixed sizes through the signer, the ledger and a real store."""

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


@pytest.mark.parametrize("kind", ["sqlite", "redis"])
def test_each_caller_gets_its_own_answer_and_each_token_one_yes(
    kind, make_host, redis_servers, folder, wait
):
    if kind == "sqlite":
        host = make_host(SqliteStore(folder / "replay.db", **LIMITS))
    else:
        options = RedisOptions(address=parse_url(redis_servers.single().url))
        host = make_host(RedisStore(options, **LIMITS))
    seen = Counter()

    async def call(requests, turns, arrivals):
        for _ in range(turns):  # So that some calls arrive during another call's round trip.
            await asyncio.sleep(0)
        arrivals.append((requests, answer := asyncio.Future()))
        answer.set_result(await host.signer.verify([login for login, _ in requests]))

    async def play(seed):
        dice, tokens, arrivals, used = random.Random(seed), [], [], set()
        sizes = dice.choices([1, 1, 1, 2, 3, 7, 70], k=20)
        calls = [[draw(dice, tokens) for _ in range(size)] for size in sizes]
        await asyncio.gather(*(call(each, dice.randrange(12), arrivals) for each in calls))
        # The model: one request at a time, in the order of arrival.
        for requests, answer in arrivals:
            for (login, refusal), result in zip(requests, answer.result(), strict=True):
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
    assert len(seen) == 9

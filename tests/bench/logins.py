"""Whole logins through a Python client: `logins.py asyncio|blocking SOCKET COUNT WARMUP`."""

import asyncio
import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from passkey_signer_client import AsyncSignerClient, SignerClient

CALLERS = 64
USER = "alice@example.com"


def answer(issued):
    return {"user_id": USER, "challenge": issued.challenge, "token": issued.token}


async def with_tasks(socket, count, warmup):
    async def caller(turns):
        for _ in turns:
            issued = await client.issue_challenge(USER)
            verified = await client.verify_challenge(**answer(issued))
            assert verified.challenge_bytes == issued.challenge_bytes

    async def seconds(turns):
        started = time.perf_counter()
        await asyncio.gather(*map(caller, [turns] * CALLERS))
        return time.perf_counter() - started

    async with AsyncSignerClient(socket) as client:
        await seconds(iter(range(warmup)))
        return count / await seconds(iter(range(count)))


def with_threads(socket, count, warmup):
    def caller(turns):
        for _ in turns:
            issued = client.issue_challenge(USER)
            verified = client.verify_challenge(**answer(issued))
            assert verified.challenge_bytes == issued.challenge_bytes

    def seconds(turns):
        started = time.perf_counter()
        list(threads.map(caller, [turns] * CALLERS))
        return time.perf_counter() - started

    with SignerClient(socket) as client, ThreadPoolExecutor(CALLERS) as threads:
        seconds(iter(range(warmup)))
        return count / seconds(iter(range(count)))


if __name__ == "__main__":
    kind, socket, *counts = sys.argv[1:]
    arguments = socket, *map(int, counts)
    rate = asyncio.run(with_tasks(*arguments)) if kind == "asyncio" else with_threads(*arguments)
    print(json.dumps({"rate": rate}))

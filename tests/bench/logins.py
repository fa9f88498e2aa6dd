"""Whole logins from Python: `logins.py asyncio|blocking|hvac CALLERS SOCKET COUNT WARMUP`."""

import asyncio
import base64
import json
import os
import statistics
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import passkey_signer_client as signer

USER = "alice@example.com"
BAO_TOKEN = "bench"


def answer(issued):
    return {"user_id": USER, "challenge": issued.challenge, "token": issued.token}


async def asyncio_logins(callers, socket, count, warmup):
    async def caller(turns):
        for _ in turns:
            issued = await client.issue_challenge(USER)
            verified = await client.verify_challenge(**answer(issued))
            assert verified.challenge_bytes == issued.challenge_bytes

    async def seconds(turns):
        started = time.perf_counter()
        await asyncio.gather(*map(caller, [turns] * callers))
        return time.perf_counter() - started

    async with signer.AsyncSignerClient(socket) as client:
        await seconds(iter(range(warmup)))
        return {"rate": count / await seconds(iter(range(count)))}


def blocking_login(socket):
    client = signer.SignerClient(socket)

    def login():
        issued = client.issue_challenge(USER)
        verified = client.verify_challenge(**answer(issued))
        assert verified.challenge_bytes == issued.challenge_bytes

    return login


def hvac_login(socket):
    """The same two transit calls as go/openbao.go. Each thread keeps its connections open."""
    import hvac
    import requests_unixsocket

    class PerThread(threading.local):
        def __init__(self):
            session = requests_unixsocket.Session()
            session.trust_env = False  # Or every request would search the environment for a proxy.
            url = f"http+unix://{quote(socket, safe='')}"
            self.transit = hvac.Client(url, BAO_TOKEN, session=session).secrets.transit

    own = PerThread()

    def login():
        challenge = base64.urlsafe_b64encode(os.urandom(32)).decode()
        payload = json.dumps({"u": USER, "c": challenge, "e": int(time.time() * 1000) + 120_000})
        text = base64.b64encode(payload.encode()).decode()
        hmac = own.transit.generate_hmac("challenges", text)["data"]["hmac"]
        assert own.transit.verify_signed_data("challenges", text, hmac=hmac)["data"]["valid"]

    return login


def in_threads(login, callers, count, warmup):
    def caller(turns):
        durations = []
        for _ in turns:
            started = time.perf_counter()
            login()
            durations.append(time.perf_counter() - started)
        return durations

    def run(count):
        turns = iter(range(count))
        return [seconds for own in threads.map(caller, [turns] * callers) for seconds in own]

    with ThreadPoolExecutor(callers) as threads:
        run(warmup)
        started = time.perf_counter()
        durations = run(count)
        rate = count / (time.perf_counter() - started)
    return {"rate": rate, "median_us": statistics.median(durations) * 1e6}


def main(kind, callers, socket, count, warmup):
    if kind == "asyncio":
        return asyncio.run(asyncio_logins(int(callers), socket, int(count), int(warmup)))
    login = {"blocking": blocking_login, "hvac": hvac_login}[kind](socket)
    return in_threads(login, int(callers), int(count), int(warmup))


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))

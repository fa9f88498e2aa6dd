"""Whole logins from 64 callers through the asyncio client: `logins.py SOCKET COUNT`."""

import asyncio
import json
import sys
import time

from passkey_signer_client import AsyncSignerClient

USER = "alice@example.com"


async def main(socket, count):
    turns = iter(range(count))

    async def caller():
        for _ in turns:
            issued = await client.issue_challenge(USER)
            verified = await client.verify_challenge(
                user_id=USER, challenge=issued.challenge, token=issued.token
            )
            assert verified.challenge_bytes == issued.challenge_bytes

    async with AsyncSignerClient(socket) as client:
        started = time.perf_counter()
        await asyncio.gather(*(caller() for _ in range(64)))
        print(json.dumps({"rate": count / (time.perf_counter() - started)}))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2])))

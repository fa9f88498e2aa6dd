"""Calls with `python|asyncio` while freezegun holds the given date, and prints how each ends."""

import asyncio
import sys

from freezegun import freeze_time

import passkey_signer_client as signer


def wait(result):
    return asyncio.run(result) if asyncio.iscoroutine(result) else result


def main(kind, date, *dead_sockets):
    make = signer.SignerClient if kind == "python" else signer.AsyncSignerClient
    with freeze_time(date):
        client = make(timeout=30)
        issued = wait(client.issue_challenge())
        verified = wait(client.verify_challenge(challenge=issued.challenge, token=issued.token))
        print(verified.challenge_bytes == issued.challenge_bytes)
    with freeze_time(date, real_asyncio=True):
        for socket in dead_sockets:
            try:
                wait(make(socket, timeout=0.1).issue_challenge())
            except signer.UnavailableError as error:
                print(error)


if __name__ == "__main__":
    main(*sys.argv[1:])

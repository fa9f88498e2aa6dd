"""Uses a client as its argument says, forks, and prints how the children's logins end."""

import asyncio
import os
import signal
import sys

from passkey_signer_client import AsyncSignerClient, SignerClient, UnavailableError

blocking, gathering = SignerClient(timeout=60), AsyncSignerClient(timeout=60)


def log_in():
    issued = blocking.issue_challenge()
    blocking.verify_challenge(challenge=issued.challenge, token=issued.token)


async def log_in_async():
    issued = await gathering.issue_challenge()
    await gathering.verify_challenge(challenge=issued.challenge, token=issued.token)


def child():
    signal.alarm(30)
    try:
        asyncio.run(log_in_async())
    except UnavailableError as error:
        return str(error)
    for _ in range(20):
        log_in()
    return "OK"


def main(before_the_fork):
    loop = asyncio.new_event_loop()
    if before_the_fork == "blocking call":
        log_in()
    elif before_the_fork == "call in a loop that ended":
        asyncio.run(log_in_async())
    elif before_the_fork == "both kinds of call":
        log_in()
        asyncio.run(log_in_async())
    elif before_the_fork == "call in a loop that lives":
        loop.run_until_complete(log_in_async())
    children = []
    for _ in range(4):
        if (pid := os.fork()) == 0:
            os.write(1, f"{child()}\n".encode())
            os._exit(0)
        children.append(pid)
    log_in()
    statuses = [os.waitpid(pid, 0)[1] for pid in children]
    assert statuses == [0] * 4, statuses
    log_in()
    loop.run_until_complete(log_in_async())
    loop.run_until_complete(gathering.close())


if __name__ == "__main__":
    main(sys.argv[1])

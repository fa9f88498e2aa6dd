"""Uses clients as its argument says, forks, and prints how each child's two logins end.

The children exit as gunicorn's workers do, through Python's own shutdown. With the argument
"gevent", gevent patches the process first, and no login uses asyncio.
"""

import sys

if "gevent" in sys.argv:
    from gevent import monkey

    monkey.patch_all()

import asyncio
import json
import os
import signal

import grpc

from passkey_signer_client import AsyncSignerClient, SignerClient, UnavailableError

CHILDREN = 3
blocking, gathering = SignerClient(timeout=60), AsyncSignerClient(timeout=60)


def log_in(client=blocking):
    issued = client.issue_challenge()
    client.verify_challenge(challenge=issued.challenge, token=issued.token)


async def log_in_async():
    issued = await gathering.issue_challenge()
    await gathering.verify_challenge(challenge=issued.challenge, token=issued.token)


def outcome(login):
    try:
        login()
    except UnavailableError as error:
        return str(error)
    return "OK"


def child():
    outcomes = [] if "gevent" in sys.argv else [outcome(lambda: asyncio.run(log_in_async()))]
    outcomes.append(outcome(lambda: [log_in() for _ in range(10)]))
    os.write(1, f"{json.dumps(outcomes)}\n".encode())


def main(before_the_fork):
    loop = other_channel = None
    for step in before_the_fork.split(", "):
        if step == "open client":
            log_in()
        elif step == "closed client":
            with SignerClient(timeout=60) as client:
                log_in(client)
        elif step == "loop that ended":
            asyncio.run(log_in_async())
        elif step == "loop that lives":
            loop = asyncio.new_event_loop()
            loop.run_until_complete(log_in_async())
        elif step == "channel of another library":
            other_channel = grpc.insecure_channel(f"unix:{blocking.socket}")
            other_channel.unary_unary("/grpc.health.v1.Health/Check")(b"")
        else:
            assert step == "nothing"
    children = []
    for _ in range(CHILDREN):
        if (pid := os.fork()) == 0:
            signal.alarm(30)
            child()
            if other_channel:
                os._exit(0)  # Whether that channel lets the child exit is not up to the client.
            sys.exit()
        children.append(pid)
    log_in()
    statuses = [os.waitpid(pid, 0)[1] for pid in children]
    assert statuses == [0] * CHILDREN, statuses
    log_in()
    if loop:
        loop.run_until_complete(log_in_async())
        loop.run_until_complete(gathering.close())


if __name__ == "__main__":
    main(sys.argv[1])
